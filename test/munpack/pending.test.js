import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { Box, noise } from '../support/box.js';
import { attach, entity, mail, multi, partials } from '../support/mail.js';
import { assertDone, together } from '../support/pieces.js';

const A = noise(6000);
const MESSAGE = mail(multi([attach('a.bin', A)]));

test('--pending shows each set, and --purge-pending clears the old ones or all', async (t) => {
  const box = new Box(t);
  assert.deepEqual([box.run('munpack', ['--pending']).stdout, fs.readdirSync(box.tmp)], ['', []]);
  const pieces = partials(MESSAGE, 6);
  await together(box, [pieces[1], pieces[5], mail(entity('message/partial; id=open; number=2', 'x\n'))]);
  const past = new Date(Date.now() - 3.5 * 864e5);
  fs.utimesSync(`${box.spool}/open/2`, past, past);
  const { lines } = box.run('munpack', ['--pending']);
  assert.equal(lines[0], 'open: 1 of ? pieces, 2 B, 3 days old, missing 1, 3 onwards');
  assert.match(lines[1], /^one@example.org: 2 of 6 pieces, [\d.]+ kB, \d+ seconds? old, missing 1, 3-5$/);
  assert.deepEqual(JSON.parse(box.run('munpack', ['--pending', '--json']).lines[1]).missing, [1, 3, 4, 5]);
  assert.match(box.run('munpack', ['--purge-pending=2d']).stdout, /^Purged open: .*\n$/);
  assert.deepEqual(fs.readdirSync(box.spool), ['one@example.org']);
  box.run('munpack', ['--purge-pending']);
  assertDone(box, {});
});
