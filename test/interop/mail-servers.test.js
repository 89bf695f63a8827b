import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Box, noise } from '../support/box.js';
import { inn, realSmtpServer } from '../support/peers.js';

const DATA = noise(100_000);
const NOTE = '.\n.hidden\nFrom here, grüße\n';

function send(box, args, env) {
  const content = ['-s', 'Grüße', '-m', '50000', '-d', box.put('note', NOTE), box.put('é.bin', DATA)];
  return box.start('mpack', [...content, ...args], { env, input: '' }).done;
}

function assertJoins(box, messages) {
  assert.equal(messages.length, 3);
  box.run(
    'munpack',
    messages.map((message, index) => box.put(`m${index}`, message)),
  );
  assert.deepEqual(box.files(), { 'é.bin': DATA, 'é.desc': Buffer.from(NOTE) });
}

for (const scheme of ['smtp', 'smtps']) {
  test(`smtp-server by ${scheme}, with TLS and AUTH, at exactly its size limit`, async (t) => {
    const box = new Box(t);
    const server = await realSmtpServer(t, box, { secure: scheme === 'smtps', size: 50_000 });
    const args = [
      '--smtp',
      `${scheme}://me%40example.test@127.0.0.1:${server.port}`,
      'a@example.test',
      '--bcc',
      'hidden@example.test',
    ];
    const env = { MPACK_SMTP_PASSWORD: 'secret', NODE_EXTRA_CA_CERTS: server.cert };
    const { status, stderr } = await send(box, args, env);
    assert.deepEqual([status, stderr, server.connections], [0, '', 1]);
    for (const { bytes, ...session } of server.messages) {
      assert.deepEqual(session, {
        secure: true,
        user: 'me@example.test',
        to: ['a@example.test', 'hidden@example.test'],
      });
      assert.ok(
        bytes.length <= 50_000 && bytes.includes('\r\nFrom: me@example.test\r\n') && !bytes.includes('hidden@'),
      );
    }
    assertJoins(
      box,
      server.messages.splice(0).map(({ bytes }) => bytes),
    );

    assert.match(
      (await send(box, args, { MPACK_SMTP_PASSWORD: 'secret' })).stderr,
      /self.signed certificate.*; nothing was sent/,
    );
    assert.match(
      (await send(box, args, { ...env, MPACK_SMTP_PASSWORD: 'oops' })).stderr,
      /535 Wrong password; nothing was sent/,
    );
    assert.match((await send(box, [...args, '-m0'], env)).stderr, /size.*50000; nothing was sent/);
    assert.deepEqual(server.messages, []);
  });
}

test('msmtp as sendmail', async (t) => {
  const box = new Box(t);
  const { port, cert, messages, senders } = await realSmtpServer(t, box);
  const account = [
    'account default',
    'host 127.0.0.1',
    `port ${port}`,
    'tls on',
    `tls_trust_file ${cert}`,
    'auth plain',
    'user u',
    'password secret',
    'from a@example.test',
  ];
  const sendmail = box.put(
    'sendmail',
    `#!/bin/sh\nexec /usr/bin/msmtp -C ${box.put('rc', `${account.join('\n')}\n`, 0o600)} "$@"\n`,
    0o755,
  );
  assert.equal((await send(box, ['--sendmail', sendmail, 'b@example.test'])).status, 0);
  assert.match(`${messages[0].bytes}`, /^From: a@example.test\r$/m);
  assertJoins(
    box,
    messages.map(({ bytes }) => bytes),
  );
  const { status, stderr } = await send(box, ['--sendmail', sendmail, 'bad@example.test']);
  assert.match(stderr, /exited with status 65: .*550 No such user.*; nothing was sent\n$/);
  assert.equal(status, 1);
  for (const args of [
    ['--from', 'Me <me@example.test>'],
    ['--from', 'me@example.test', '--envelope-from', 'b@example.test'],
  ])
    await send(box, ['--sendmail', sendmail, '-m0', ...args, 'c@example.test\r\nd@example.test']);
  assert.deepEqual(senders.slice(2), ['a@example.test', 'me@example.test', 'b@example.test']);
  assert.deepEqual(messages.at(-1).to, ['c@example.test', 'd@example.test']);
});

test('smtp-server with a token, under each way of trusting it', async (t) => {
  const box = new Box(t);
  const { port, cert, messages } = await realSmtpServer(t, box, { authMethods: ['XOAUTH2'], allowInsecureAuth: true });
  const args = [
    '-m0',
    '--smtp',
    `me@example.test@127.0.0.1:${port}`,
    '--token-command',
    'echo secret',
    'a@example.test',
  ];
  for (const [flags, env] of [
    [['--ca-file', cert]],
    [[], { SSL_CERT_FILE: cert }],
    [['--tls', 'unverified']],
    [['--tls', 'off']],
  ])
    assert.equal((await send(box, [...args, ...flags], env)).stderr, '');
  assert.deepEqual(
    messages.map(({ secure }) => secure),
    [true, true, true, false],
  );
  const { stderr } = await send(box, [...args, '--tls', 'required'], { NODE_TLS_REJECT_UNAUTHORIZED: '0' });
  assert.match(stderr, /self.signed certificate \(--ca-file/);
});

test('smtp:// to a port that wants TLS is told so', async (t) => {
  const box = new Box(t);
  const { port } = await realSmtpServer(t, box, { secure: true });
  const { stderr } = await send(box, ['--smtp', `127.0.0.1:${port}`, '--from', 'a@example.test', 'b@example.test']);
  assert.match(stderr, /wants TLS from the start; use smtps:/);
});

const STRICT = `
import email, email.policy, sys
message = email.message_from_binary_file(sys.stdin.buffer, policy=email.policy.strict)
print([defect for part in message.walk() for value in part.values() for defect in value.defects])
print([part.get_content_type() for part in message.iter_attachments() if part.get_content()])`;

test("Python's strict policy finds no defect, and every attachment", (t) => {
  const box = new Box(t);
  const files = [box.put('app.log', 'Grüße\n'), box.put('a.ics', 'BEGIN:VCALENDAR\r\nMETHOD:REQUEST\r\n')];
  const headers = [
    'List-Id: Büro <b.example.test>',
    'To: Tëam: a@example.test;',
    'Cc: undisclosed-recipients:;',
    'Message-ID: 1@x',
  ];
  const saved = box.put('a.eml', 'Subject: x\nContent-Type: text/plain; charset=utf-8\n\né\n');
  for (const [args, types] of [
    [[...headers.flatMap((header) => ['-H', header]), ...files], "'text/plain', 'text/calendar'"],
    [['-c', 'message/rfc822', '--body', 'x', saved], "'message/rfc822'"],
    [['-a', '-c', 'text/csv; note=a b', files[0]], "'text/csv'"],
  ]) {
    const { stdout: input } = box.run('sh', ['-c', 'mpack -s x -o - "$@"', 'sh', ...args]);
    const { stdout, stderr } = box.run('python3', ['-c', STRICT], { input });
    assert.equal(stdout + stderr, `[]\n[${types}]\n`);
  }
});

for (const route of ['NNTP', 'NNTPSERVER', 'inews']) {
  test(`INN through ${route}, read back and unpacked`, async (t) => {
    const box = new Box(t);
    const server = await inn(t, box);
    const from = ['--from', 'me@example.test'];
    const args = {
      NNTP: ['--nntp', `nntp://127.0.0.1:${server.port}`, ...from],
      NNTPSERVER: from,
      inews: ['--inews', server.inews],
    }[route];
    const env = route === 'NNTPSERVER' ? { NNTPSERVER: `127.0.0.1:${server.port}` } : {};
    const posted = await send(box, ['-n', 'local.test', ...args], env);
    assert.deepEqual([posted.stderr, posted.status], ['', 0]);
    assertJoins(box, await server.articles(4));
    const { status, stderr } = await send(box, ['-n', 'no.such.group', ...args], env);
    assert.match(stderr, /441 .*; nothing was sent\n$/);
    assert.equal(status, 1);
  });
}

test('INN with STARTTLS and AUTHINFO', async (t) => {
  const box = new Box(t);
  const server = await inn(t, box, { isPrivate: true });
  const args = ['-n', 'local.test', '--from', 'me@example.test', '--nntp', `nntp://u@127.0.0.1:${server.port}`];
  const env = { MPACK_NNTP_PASSWORD: 'secret', NODE_EXTRA_CA_CERTS: server.cert };
  assert.match((await send(box, args, { MPACK_NNTP_PASSWORD: 'secret' })).stderr, /self.signed certificate/);
  assert.match((await send(box, args, { ...env, MPACK_NNTP_PASSWORD: 'oops' })).stderr, /: 481 /);
  const { status, stderr } = await send(box, args, env);
  assert.deepEqual([stderr, status], ['', 0]);
  box.run('munpack', [server.stored]);
  assert.deepEqual(box.files()['é.bin'], DATA);
});
