// Whole or absent: a process that is killed.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { describe, test } from 'node:test';
import { Box, noise, withFault } from '../../../support/box.js';
import { unpackIn } from '../../../support/in-process.js';
import { attach, mail, multi, partials } from '../../../support/mail.js';

/** What `withFault({ noLinks: true })` does to a command, for this process until the test ends. */
function refuseLinks(t) {
  const { mock } = t.mock.method(fs, 'linkSync', () => {
    throw Object.assign(new Error('EPERM: link'), { code: 'EPERM' });
  });
  syncBuiltinESMExports();
  t.after(() => {
    mock.restore();
    syncBuiltinESMExports();
  });
  return mock;
}

describe('after SIGKILL before any one change to the disk', () => {
  for (const noLinks of [false, true]) {
    test(`no file is short, and running again finishes the job${noLinks ? ', without hard links' : ''}`, async (t) => {
      const data = noise(400_000);
      const [first, last] = partials(mail(multi([attach('s/a.bin', data)])), 2);
      const ready = new Box(t);
      await unpackIn(ready, Buffer.from(first));
      const refusals = noLinks && refuseLinks(t);
      let killAtCall = 1;
      for (; ; killAtCall++) {
        const box = new Box(t);
        fs.cpSync(ready.spool, box.spool, { recursive: true });
        const input = box.put('last', last);
        const killed = box.run('munpack', [input], { env: withFault({ noLinks, killAtCall }) });
        if (killed.status === 0) break;
        assert.equal(killed.signal, 'SIGKILL');
        const named = () => Object.entries(box.files()).filter(([name]) => !name.startsWith('.'));
        assert.ok(
          named().every(([, content]) => content.equals(data)),
          `call ${killAtCall}`,
        );
        assert.equal((await unpackIn(box, input)).status, 0);
        assert.deepEqual(box.files()['s/a.bin'], data, `call ${killAtCall}`);
        assert.deepEqual(
          Object.keys(box.files()),
          named().map(([name]) => name),
          `call ${killAtCall}`,
        );
      }
      assert.ok(killAtCall > 20);
      if (noLinks) assert.ok(refusals.callCount() > 0);
    });
  }
});
