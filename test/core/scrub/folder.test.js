import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { gunzipSync, gzipSync } from 'node:zlib';
import { scrub } from 'mpack-mime';
import { Box, noise, readTree } from '../../support/box.js';
import '../../support/isolate.js';
import { attach, crlf, mail, multi } from '../../support/mail.js';
import { tnef } from '../../support/outlook-tnef.js';

const message = (from) => mail(multi([attach('a.bin', noise(5000)), attach('', noise(5001), 'image/png')]), { from });

test('a Maildir is copied with its subfolders, flags and times, and its sizes corrected', async (t) => {
  const box = new Box(t);
  const unchanged = {
    'new/2,S=1': message('bo@x'),
    'tmp/3': message('ann@x'),
    'dovecot-uidlist': '3 V1\n',
    'cur/w.dat': tnef(),
  };
  for (const [name, content] of Object.entries(unchanged)) box.put(name, content);
  box.put('dovecot.index.cache', 'stale');
  box.put('.Sent/cur/4:2,', gzipSync(message('ann@x')));
  fs.utimesSync(box.put('cur/1,S=9,W=9:2,RS', message('ann@x'), 0o640), 1e9, 1e9);
  fs.mkdirSync(`${box.in}/.Sent/new`);
  const before = readTree(box.in);
  const options = {
    largerThan: 1000,
    output: `${box.out}/copy`,
    saveTo: box.tmp,
    tidy: true,
    filter: { from: 'ann@' },
  };
  const { removed, messages } = await scrub(box.in, options);
  const { '.Sent/cur/4:2,': packed, ...copy } = readTree(options.output);
  const [name] = Object.keys(copy);
  assert.equal(name, `cur/1,S=${copy[name].length},W=${crlf(copy[name]).length}:2,RS`);
  const { mtimeMs, mode } = fs.statSync(`${options.output}/${name}`);
  assert.deepEqual([removed, messages, mtimeMs, mode & 0o777, gunzipSync(packed)], [4, 3, 1e12, 0o640, copy[name]]);
  delete copy[name];
  assert.deepEqual(copy, Object.fromEntries(Object.keys(unchanged).map((each) => [each, before[each]])));
  assert.deepEqual([readTree(box.in), fs.readdirSync(box.tmp)], [before, ['a.bin', 'part1.png']]);
  assert.ok(fs.existsSync(`${options.output}/.Sent/new`));
  await assert.rejects(scrub(box.in, { ...options, overwrite: true }), /a folder is never replaced/);
  await assert.rejects(scrub(box.in, { ...options, output: `${box.in}/cur/x` }), /is in the input/);
});

test('a copy that is stopped is absent', async (t) => {
  const box = new Box(t);
  box.putAll([message('a@x'), message('b@x')]);
  const confirm = (file) => file.message.from === 'a@x' || Promise.reject(new Error('stop'));
  await assert.rejects(scrub(box.in, { largerThan: 1000, output: `${box.out}/copy`, confirm }), /stop/);
  assert.deepEqual(box.names(), []);
});
