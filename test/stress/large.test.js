// What only a large input reaches: the second thread, and the deeper tables of a .msg.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import { Box, noise } from '../support/box.js';
import { filesAndWarnings as read } from '../support/in-process.js';
import { attach, mail } from '../support/mail.js';
import { oddMsg } from '../support/outlook-msg.js';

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

test('a sound .msg is read whatever its layout', async () => {
  const digest = (bytes) => createHash('md5').update(bytes).digest('hex');
  // The long one needs two more sectors for the list of allocation tables, where they have 512 bytes.
  const sizes = [1, 64, 4095, 4096, 4097, ...Array(3000).fill(70), 16_000_001];
  const contents = sizes.map((size, index) => noise(size, index));
  for (const sectorSize of [512, 4096]) {
    const { files, warnings } = await read(oddMsg(sectorSize, contents));
    assert.deepEqual([files.map(([, bytes]) => digest(bytes)), warnings], [contents.map(digest), []]);
  }
});
