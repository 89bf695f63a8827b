// A private Dovecot on loopback, with one user, for the interop tests and the benchmark.
import { execFileSync, spawn } from 'node:child_process';
import { createHmac, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ImapFlow } from 'imapflow';

const HOST = '127.0.0.1';
const SCHEMES = ['imap', 'imaps', 'pop3', 'pop3s'];

async function freePorts() {
  const servers = SCHEMES.map(() => net.createServer().listen(0, HOST));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = Object.fromEntries(servers.map((server, at) => [SCHEMES[at], server.address().port]));
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** Dovecot does not handle logins or mail as root. */
function accounts() {
  const id = (...args) => execFileSync('id', args, { encoding: 'utf8' }).trim();
  const { username } = os.userInfo();
  const [owner, internal, login] =
    process.geteuid() === 0 ? ['nobody', 'dovecot', 'dovenull'] : Array(3).fill(username);
  return { uid: id('-u', owner), gid: id('-g', owner), internal, group: id('-gn', internal), login };
}

function configuration({ dir, ports }, { uid, gid, internal, group, login }, oauth) {
  const listeners = ['imap', 'pop3'].map(
    (name) => `service ${name}-login {
      chroot =
      inet_listener ${name} {\n port = ${ports[name]}\n }
      inet_listener ${name}s {\n port = ${ports[`${name}s`]}\n }
    }`,
  );
  return `base_dir = ${dir}/run
    state_dir = ${dir}/state
    log_path = ${dir}/log
    listen = ${HOST}
    protocols = imap pop3
    ssl_cert = <${dir}/cert.pem
    ssl_key = <${dir}/key.pem
    mail_location = maildir:~/Maildir
    mail_fsync = never
    mail_max_userip_connections = 100
    first_valid_uid = 1
    default_internal_user = ${internal}
    default_internal_group = ${group}
    default_login_user = ${login}
    auth_mechanisms = plain login ${oauth}
    auth_failure_delay = 0
    passdb {\n driver = passwd-file\n mechanisms = plain login\n args = ${dir}/passwd\n }
    passdb {\n driver = oauth2\n mechanisms = xoauth2 oauthbearer\n args = ${dir}/oauth2.conf\n }
    userdb {\n driver = static\n args = uid=${uid} gid=${gid} home=${dir}/home\n }
    service anvil {\n chroot =\n unix_listener anvil-auth-penalty {\n mode = 0\n }\n }
    ${listeners.join('\n')}\n`;
}

/** Its store is a Maildir++, so the server's separator is a dot. The methods take folders with slashes. */
export class Dovecot {
  user = 'ann@example.test';
  password = 'p:ä "s/s@1';
  #tokenKey = randomBytes(32);
  #process;

  /** `maildir` is copied and served. `oauth` names SASL mechanisms, and `config` has more lines for dovecot.conf. */
  static async create({ maildir, oauth = '', config = '' } = {}) {
    const server = new Dovecot();
    const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'dove'));
    Object.assign(server, { dir, ports: await freePorts(), caFile: `${dir}/cert.pem` });
    const ids = accounts();
    const files = {
      'dovecot.conf': `${configuration(server, ids, oauth)}${config}\n`,
      passwd: `${server.user}:{PLAIN.BASE64}${Buffer.from(server.password).toString('base64')}\n`,
      'oauth2.conf': `introspection_mode = local\nusername_attribute = sub\nlocal_validation_key_dict = fs:posix:prefix=${dir}/keys/\n`,
      'keys/default/HS256/default': server.#tokenKey.toString('base64'),
    };
    for (const folder of ['keys/default/HS256', 'home']) fs.mkdirSync(`${dir}/${folder}`, { recursive: true });
    for (const [name, text] of Object.entries(files)) fs.writeFileSync(`${dir}/${name}`, text);
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -keyout key.pem -out cert.pem -subj /CN=localhost -addext subjectAltName=DNS:localhost,IP:${HOST}`;
    execFileSync('openssl', request.split(' '), { cwd: dir, stdio: 'ignore' });
    if (maildir) execFileSync('cp', ['-a', maildir, `${dir}/home/Maildir`]);
    execFileSync('chmod', ['-R', 'a+rX', dir]);
    execFileSync('chown', ['-R', `${ids.uid}:${ids.gid}`, `${dir}/home`]);
    await server.start();
    return server;
  }

  /** After `stop`, starts again with the same ports and mail. */
  async start() {
    const env = { PATH: `${process.env.PATH}:/usr/sbin` };
    this.#process = spawn('dovecot', ['-F', '-c', `${this.dir}/dovecot.conf`], {
      env,
      stdio: 'ignore',
      detached: true,
    });
    for (let attempt = 0; ; attempt++) {
      try {
        return await this.imap(() => {});
      } catch (error) {
        if (attempt === 400 || this.#process.exitCode !== null) throw new Error(`no Dovecot: ${error}\n${this.log()}`);
        await sleep(50);
      }
    }
  }

  /** Ends its whole process group, so that open connections drop. */
  async stop() {
    const child = this.#process;
    this.#process = undefined;
    if (!child || child.exitCode !== null) return;
    process.kill(-child.pid, 'SIGKILL');
    await once(child, 'exit');
    fs.rmSync(`${this.dir}/run/master.pid`, { force: true });
  }

  async dispose() {
    await this.stop();
    fs.rmSync(this.dir, { recursive: true, force: true, maxRetries: 5 });
  }

  log() {
    return fs.existsSync(`${this.dir}/log`) ? fs.readFileSync(`${this.dir}/log`, 'utf8') : '';
  }

  url(scheme, folder = '', port = this.ports[scheme]) {
    return `${scheme}://${encodeURIComponent(this.user)}@${HOST}:${port}/${folder}`;
  }

  /** A bearer token that this server takes. A negative lifetime, in seconds, gives one that has expired. */
  token(lifetime = 3600) {
    const now = Math.floor(Date.now() / 1000);
    const claims = { sub: this.user, iat: now - 7200, nbf: now - 7200, exp: now + lifetime };
    const signed = [{ alg: 'HS256', typ: 'JWT' }, claims]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    return `${signed}.${createHmac('sha256', this.#tokenKey).update(signed).digest('base64url')}`;
  }

  /** Runs `action` with a client that is logged in. */
  async imap(action) {
    const auth = { user: this.user, pass: this.password };
    const options = { host: HOST, port: this.ports.imap, secure: false, doSTARTTLS: false, auth, logger: false };
    const client = new ImapFlow(options).on('error', () => {});
    try {
      await client.connect();
      return await action(client);
    } finally {
      client.close();
    }
  }

  /** Makes the folder if need be. */
  append(folder, messages, flags = []) {
    return this.imap(async (client) => {
      if (folder !== 'INBOX') await client.mailboxCreate(folder.split('/'));
      for (const message of messages) await client.append(folder.split('/'), Buffer.from(message), flags);
    });
  }

  folders() {
    return this.imap(async (client) => (await client.list()).map((each) => each.path.replaceAll('.', '/')).sort());
  }

  /** The rows that imapflow gives for every message of a folder. Changes nothing. */
  fetch(folder, query) {
    return this.imap(async (client) => {
      await client.mailboxOpen(folder.split('/'), { readOnly: true });
      return client.fetchAll('1:*', query);
    });
  }

  /** Each message's flags, joined by spaces, by UID. */
  async flags(folder) {
    const rows = await this.fetch(folder, { flags: true });
    const lasting = (flags) => [...flags].filter((flag) => flag !== '\\Recent').sort();
    return Object.fromEntries(rows.map(({ uid, flags }) => [uid, lasting(flags).join(' ')]));
  }
}

export async function startDovecot(t, options) {
  const server = await Dovecot.create(options);
  t.after(() => server.dispose());
  return server;
}
