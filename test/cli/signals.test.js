// Closed pipes and signals, in each command.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { Box, noise, until } from '../support/box.js';
import { attach, mail, multi } from '../support/mail.js';

const [SMALL, BIG] = [noise(300), noise(3_000_000)];
const MESSAGE = mail(multi([attach('big.bin', BIG), attach('small.bin', SMALL)]));
const OLD = Buffer.from('old');

test('a full standard output is a failure, and a closed pipe only where a message is lost', async (t) => {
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
    const quiet = [args[0] === '--stdout' ? 141 : 0, ''];
    assert.deepEqual(
      [status, stderr],
      command === 'munpack' ? quiet : [1, `${command}: standard output: Broken pipe\n`],
    );
    const full = box.run('sh', ['-c', '"$@" > /dev/full', 'sh', command, ...args]);
    assert.deepEqual([full.status, full.stderr], [1, `${command}: standard output: No space left on device\n`]);
  }
  assert.deepEqual(box.names(), ['big.bin', 'big.bin.1', 'small.bin']);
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
