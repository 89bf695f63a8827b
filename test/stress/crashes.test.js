// Whole or absent: a process that is killed. SIGKILL leaves the disk as it is at that moment, so one run that copies
// its folders before each change stands for a run killed at each. Real kills check some of the copies.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { describe, test } from 'node:test';
import { Box, noise, readTree, withFault } from '../support/box.js';
import { unpackIn } from '../support/in-process.js';
import { attach, mail, multi, partials, sha256 } from '../support/mail.js';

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

/** The files under `root`, without the part of a hidden name that differs from one process to the next. */
function state(root) {
  return Object.entries(readTree(root))
    .map(([name, content]) => `${name.replace(/(\.[a-z]+)(-\w+){4}/g, '$1')} ${sha256(content)}`)
    .sort();
}

describe('after SIGKILL before any one change to the disk', () => {
  for (const noLinks of [false, true]) {
    test(`no file is short, and running again finishes the job${noLinks ? ', without hard links' : ''}`, async (t) => {
      const data = noise(400_000);
      const [first, last] = partials(mail(multi([attach('s/a.bin', data)])), 2);
      const ready = new Box(t);
      await unpackIn(ready, Buffer.from(first));
      const input = ready.put('last', last);
      const runLast = (box, fault) => {
        fs.cpSync(ready.spool, box.spool, { recursive: true });
        return box.run('munpack', [input], { env: withFault({ noLinks, ...fault }) });
      };
      const [watched, copies] = [new Box(t), new Box(t).out];
      assert.equal(runLast(watched, { copyAtEachCall: { from: watched.root, to: copies } }).status, 0);
      const calls = fs.readdirSync(copies).length;
      const refusals = noLinks && refuseLinks(t);
      for (let call = 1; call <= calls; call++) {
        const box = new Box(t);
        if (call % 8 === 0) {
          assert.equal(runLast(box, { killAtCall: call }).signal, 'SIGKILL');
          assert.deepEqual(state(box.root), state(`${copies}/${call}`), `call ${call}`);
        } else {
          for (const name of ['out', 'tmp']) fs.renameSync(`${copies}/${call}/${name}`, box[name]);
        }
        const named = () => Object.entries(box.files()).filter(([name]) => !name.startsWith('.'));
        assert.ok(
          named().every(([, content]) => content.equals(data)),
          `call ${call}`,
        );
        assert.equal((await unpackIn(box, input)).status, 0);
        assert.deepEqual(box.files()['s/a.bin'], data, `call ${call}`);
        assert.deepEqual(
          Object.keys(box.files()),
          named().map(([name]) => name),
          `call ${call}`,
        );
      }
      assert.ok(calls > 20);
      if (noLinks) assert.ok(refusals.callCount() > 0);
    });
  }
});
