// From mpack to munpack, where the way that a command is run matters.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import { Box, noise } from '../support/box.js';
import { attach, mail } from '../support/mail.js';

test('the commands work without WebAssembly', (t) => {
  const box = new Box(t);
  const data = noise(500_000);
  const env = { NODE_OPTIONS: '--jitless' };
  const { bytes: input } = box.run('mpack', ['-sx', '-o-', box.put('a.bin', data)], { env });
  assert.equal(box.run('munpack', [], { input, env }).status, 0);
  assert.deepEqual(box.files(), { 'a.bin': data });
});

test('a large file is checked through the commands, and one wrong byte is noticed', (t) => {
  const box = new Box(t);
  const data = noise(51_000_000);
  box.run('mpack', ['-sx', '-o', '../in/m', box.put('a.bin', data)]);
  assert.deepEqual([box.run('munpack', ['../in/m']).status, box.files()['a.bin'].equals(data)], [0, true]);
  const stated = `Content-MD5: ${createHash('md5').update(data).digest('base64')}`;
  data[50_000_000] ^= 1;
  assert.equal(
    box.run('munpack', ['--list', box.put('bad', mail(attach('a.bin', data, 'image/png', stated)))]).status,
    2,
  );
});
