// For the tests of sets that are joined in the spool.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { unpackIn } from './in-process.js';

export const together = (box, pieces, options) => unpackIn(box, box.putAll(pieces), options);

export function assertDone(box, files) {
  assert.deepEqual(box.files(), files);
  assert.deepEqual(fs.readdirSync(box.spool), []);
}
