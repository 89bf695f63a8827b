// munpack is killed at each change that it makes, on disk and on the server. A second run must finish the job.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Box, withFault } from '../support/box.js';
import { attach, entity, mail, multi } from '../support/mail.js';
import { imapServer, PASSWORD, pop3Server, scan } from '../support/mail-stores.js';
import { stateOf, take } from '../support/remote.js';

const MESSAGES = [mail(multi([entity('text/plain', 'about f1'), attach('f1.bin', 'file 1')])), scan(2)];

const KINDS = {
  imap: { serve: (t) => imapServer(t, MESSAGES, 'UIDPLUS'), left: (server) => server.uids('INBOX') },
  pop3: { serve: (t) => pop3Server(t, MESSAGES), left: (server) => server.messages },
};

/** False once the first run gets to its end. */
async function killAndFinish(t, { serve, left }, arrange) {
  const [box, server] = [new Box(t), await serve(t)];
  const env = { MUNPACK_PASSWORD: PASSWORD, XDG_STATE_HOME: stateOf(box) };
  const first = arrange(server, (more) =>
    box.start('munpack', ['--then', 'delete', server.url], { env: { ...env, ...more } }),
  );
  const { signal } = await first.done;
  server.answer = () => undefined;
  const { errors } = await take(box, server.url, { afterwards: 'delete', stateFolder: `${stateOf(box)}/munpack` });
  const files = Object.entries(box.files()).filter(([name]) => !name.startsWith('.'));
  assert.deepEqual(
    files.map(([name, bytes]) => `${name}: ${bytes}`),
    ['f1.bin: file 1', 'f1.desc: about f1', 'f2.bin: file 2'],
  );
  assert.deepEqual([errors, left(server)], [[], []]);
  return signal === 'SIGKILL';
}

describe('kills', { concurrency: 2 }, () => {
  test('before each change on disk', async (t) => {
    let killAtCall = 1;
    while (await killAndFinish(t, KINDS.pop3, (_, start) => start(withFault({ killAtCall })))) killAtCall++;
    assert.ok(killAtCall > 20);
  });

  for (const [name, kind] of Object.entries(KINDS)) {
    test(`at each command of ${name}`, async (t) => {
      let count = 1;
      const arrange = (server, start) => {
        const run = start();
        server.answer = () => void (server.commands.length === count && run.child.kill('SIGKILL'));
        return run;
      };
      while (await killAndFinish(t, kind, arrange)) count++;
      assert.ok(count > 8);
    });
  }
});
