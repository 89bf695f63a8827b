// Whole or absent: full disks, closed pipes, signals, crashes and rivals.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { describe, test } from 'node:test';
import { ownedName } from '../build/internals.js';
import { Box, noise, readTree, until, withFault } from './support/box.js';
import { unpackIn } from './support/in-process.js';
import { attach, mail, multi, partials, shuffled } from './support/mail.js';

const [SMALL, BIG] = [noise(300), noise(3_000_000)];
const MESSAGE = mail(multi([attach('big.bin', BIG), attach('small.bin', SMALL)]));
const OLD = Buffer.from('old');

function limited(box, command, args) {
  return box.run('sh', ['-c', 'ulimit -f 1000; exec "$@"', 'sh', command, ...args]);
}

test('past a file size limit the old file survives -f, and later files are still written', (t) => {
  const box = new Box(t);
  box.put('../out/big.bin', OLD);
  const { status, stderr, lines } = limited(box, 'munpack', ['-f', box.put('m', MESSAGE)]);
  assert.deepEqual(
    [status, stderr, lines],
    [1, 'munpack: big.bin: File too large\n', ['small.bin (application/octet-stream)']],
  );
  assert.deepEqual([box.names(), box.files()['big.bin']], [['big.bin', 'small.bin'], OLD]);
});

test('a full disk is said, and leaves nothing', (t) => {
  const box = new Box(t);
  const env = withFault({ fullAfterBytes: 1_000_000 });
  const unpacking = box.run('munpack', [box.put('m', MESSAGE)], { env });
  assert.match(unpacking.stderr, /^munpack: big.bin: No space left on device\n/);
  const packing = box.run('mpack', ['-s', 'x', '-m', '400k', '-o', 'msg', box.put('big.bin', BIG)], { env });
  assert.equal(packing.stderr, 'mpack: msg.03: No space left on device\n');
  assert.deepEqual([unpacking.status, packing.status, box.names()], [1, 1, []]);
});

test('pieces stay in the spool when their result cannot be written', (t) => {
  const box = new Box(t);
  const pieces = partials(MESSAGE, 12).map((piece, index) => box.put(`p${index}`, piece));
  const { status, stderr } = limited(box, 'munpack', pieces);
  assert.match(stderr, /big.bin: File too large\n.*the pieces of one@example.org stay in/);
  assert.equal(status, 1);
  assert.equal(box.run('munpack', ['-f', pieces[5]]).status, 0);
  assert.deepEqual([box.files(), fs.readdirSync(box.spool)], [{ 'big.bin': BIG, 'small.bin': SMALL }, []]);
});

test('a joined file and its folder are synced before the pieces are deleted', (t) => {
  const box = new Box(t);
  const [first, last] = partials(mail(attach('a.bin', SMALL)), 2);
  box.run('munpack', [], { input: first });
  const { stderr } = box.run('munpack', [], { input: last, env: withFault({ log: true }) });
  assert.match(
    stderr,
    /fsync \d+ \nlink \S+ \.\/a\.bin\n(.*\n)*open \. r\nfsync \d+ \n(.*\n)*rename \S+one@example.org \S+\.done-/,
  );
});

test('a closed pipe or a full standard output is one line and a failure', async (t) => {
  const box = new Box(t);
  const [message, file] = [box.put('m', MESSAGE), box.put('big.bin', BIG)];
  for (const [command, ...args] of [
    ['munpack', message],
    ['munpack', '--stdout', message],
    ['mpack', '-sx', '-o-', file],
    ['mscrub', '-l9M', '-o-', message],
  ]) {
    const { child, done } = box.start(command, args);
    child.stdout.destroy();
    const { status, stderr } = await done;
    assert.deepEqual([status, stderr], [1, `${command}: standard output: Broken pipe\n`]);
    const full = box.run('sh', ['-c', '"$@" > /dev/full', 'sh', command, ...args]);
    assert.deepEqual([full.status, full.stderr], [1, `${command}: standard output: No space left on device\n`]);
  }
  assert.deepEqual(box.names(), ['big.bin', 'big.bin.1']);
});

for (const signal of ['SIGINT', 'SIGTERM']) {
  for (const [command, ...args] of [
    ['munpack', '-f'],
    ['mscrub', '-l9M', '--type', 'none', '-f', '-o', 'big.bin'],
  ]) {
    test(`${signal} in the middle of a file leaves only the old one (${command})`, async (t) => {
      const box = new Box(t);
      box.put('../out/big.bin', OLD);
      const { child, done } = box.start(command, args);
      child.stdin.write(MESSAGE.slice(0, 2_000_000));
      await until(() => Object.values(box.files()).some(({ length }) => length > 100_000));
      child.kill(signal);
      const result = await done;
      assert.ok(result.stderr.endsWith(`${command}: interrupted by ${signal}\n`));
      assert.deepEqual([result.signal, box.names(), box.files()['big.bin']], [signal, ['big.bin'], OLD]);
    });
  }
}

test('SIGTERM is heard while the reader of standard output stalls', async (t) => {
  const box = new Box(t);
  const message = box.put('m', MESSAGE);
  for (const [command, ...args] of [
    ['munpack', '--stdout'],
    ['mpack', '-sx', '-o-'],
    ['mscrub', '-l9M', '-o-'],
  ]) {
    const { child, done } = box.start(command, [...args, message]);
    await once(child.stdout, 'data');
    child.stdout.pause();
    child.kill('SIGTERM');
    assert.deepEqual(await once(child, 'exit'), [null, 'SIGTERM']);
    assert.equal((await done).stderr, `${command}: interrupted by SIGTERM\n`);
  }
});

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
