// Several processes that share a spool and an output folder.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { ownedName } from '../../build/internals.js';
import { Box, noise, readTree, until, withFault } from '../support/box.js';
import { attach, mail, multi, partials, shuffled } from '../support/mail.js';

const [SMALL, BIG] = [noise(300), noise(3_000_000)];
async function inParallel(count, jobs) {
  const queue = [...jobs];
  const results = [];
  const work = async () => {
    while (queue.length > 0) results.push(await queue.shift()());
  };
  await Promise.all(Array.from({ length: count }, work));
  return results;
}

test('16 processes fed 200 shuffled pieces produce the file once and leave the spool empty', async (t) => {
  const box = new Box(t);
  const pieces = box.putAll(shuffled(partials(mail(attach('big.bin', BIG)), 200)));
  // Twice as many runs as go at once, so that some start and end while others are at work.
  const jobs = Array.from(
    { length: 32 },
    (_, run) => () => box.start('munpack', ['-q', ...pieces.filter((_, index) => index % 32 === run)]).done,
  );
  const results = await inParallel(16, jobs);
  assert.deepEqual(
    results.filter(({ status }) => status !== 0),
    [],
  );
  assert.equal(results.map(({ stdout }) => stdout).join(''), 'big.bin (application/octet-stream)\n');
  assert.deepEqual([box.names(), box.files()['big.bin'], fs.readdirSync(box.spool)], [['big.bin'], BIG, []]);
});

for (const noLinks of [false, true]) {
  test(`processes that write one name lose nothing${noLinks ? ', without hard links' : ''}`, async (t) => {
    const box = new Box(t);
    const contents = Array.from({ length: 8 }, (_, process) =>
      Array.from({ length: 25 }, (_, file) => `${process}/${file}`),
    );
    const start = (texts) =>
      box.start('munpack', [], {
        input: mail(multi(texts.map((text) => attach('same', text)))),
        env: withFault({ noLinks }),
      }).done;
    assert.deepEqual(
      (await Promise.all(contents.map(start))).map(({ status }) => status),
      Array(8).fill(0),
    );
    assert.deepEqual(Object.values(box.files()).map(String).sort(), contents.flat().sort());
    assert.equal(box.names().length, 200);
  });
}

test("a live process's lock is waited for, and a dead one's is not", async (t) => {
  const box = new Box(t);
  const [first, last] = partials(mail(attach('a.bin', SMALL)), 2);
  box.run('munpack', [], { input: first });
  const live = box.put(`${box.spool}/${ownedName('lock')}`, '');
  // The same process id with another start time is a process that has died, and whose id has been reused.
  const dead = box.put(`${box.spool}/${ownedName('lock').replace(/-\d+(-\w+)$/, '-1$1')}`, '');
  const { done } = box.start('munpack', [], { input: last });
  await until(() => !fs.existsSync(dead));
  assert.deepEqual(box.names(), []);
  fs.rmSync(live);
  await done;
  assert.deepEqual([box.files(), readTree(box.spool)], [{ 'a.bin': SMALL }, {}]);
});
