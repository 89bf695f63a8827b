// `node distant-server.js FOLDER` serves FOLDER/Maildir by IMAP, 30 ms away, until FOLDER is deleted.
// It tells how to reach it in FOLDER/server.json.
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Dovecot } from './dovecot.js';

const ONE_WAY_MS = 15;

/** The line has a delay, and no bound on its bandwidth but the receiver's. */
function relay(from, to) {
  from.on('data', (data) => setTimeout(() => to.write(data) || from.pause(), ONE_WAY_MS));
  to.on('drain', () => from.resume());
  from.on('close', () => setTimeout(() => to.end(), ONE_WAY_MS)).on('error', () => {});
}

const folder = process.argv[2];
const server = await Dovecot.create({ maildir: `${folder}/Maildir` });
try {
  const proxy = net.createServer({ noDelay: true }, (near) => {
    const far = net.connect({ host: '127.0.0.1', port: server.ports.imaps, noDelay: true });
    relay(near, far);
    relay(far, near);
  });
  await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
  // Fills Dovecot's index, which the first contender would otherwise pay for.
  await server.fetch('INBOX', { size: true, internalDate: true });
  const { user, password, caFile } = server;
  fs.writeFileSync(`${folder}/password`, password);
  fs.writeFileSync(`${folder}/ready`, JSON.stringify({ user, caFile, port: proxy.address().port }));
  fs.renameSync(`${folder}/ready`, `${folder}/server.json`);
  const parent = process.ppid;
  while (fs.existsSync(folder) && process.ppid === parent) await sleep(200);
} finally {
  await server.dispose();
}
