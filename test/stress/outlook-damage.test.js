import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MpackError } from 'mpack-mime';
import { noise } from '../support/box.js';
import { filesAndWarnings as read } from '../support/in-process.js';
import { outlookSeeds } from '../support/outlook-samples.js';

test('the seeds are sound, and no change to one byte of them is more than damage', async () => {
  for (const [index, seed] of outlookSeeds().entries()) {
    const { files, warnings } = await read(seed, { text: true });
    assert.deepEqual(warnings, []);
    assert.ok(files.length > 0);
    const random = noise(450, index);
    for (let at = 0; at < random.length; at += 3) {
      const changed = Buffer.from(seed);
      changed[random.readUInt16LE(at) % seed.length] = random[at + 2];
      await read(changed, { text: true }).catch((error) => assert.ok(error instanceof MpackError, error));
    }
  }
});
