import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { test } from 'node:test';
import { unpack } from 'mpack-mime';
import { Box, noise } from '../support/box.js';
import { filesAndWarnings } from '../support/in-process.js';
import { P } from '../support/outlook-tnef.js';
import { pst, writePst } from '../support/pst.js';
import { everyKindOfItem, note } from '../support/pst-samples.js';

const CRAMPED = { env: { NODE_OPTIONS: '--max-old-space-size=26' } };
// Not maxRSS, which starts at the size of the parent.
const PEAK = String.raw`process.on('exit', () =>
  console.error(/VmHWM:\s*(\d+)/.exec(require('node:fs').readFileSync('/proc/self/status', 'utf8'))[1]))`;

test('an attachment of 300 MB streams, from beyond the first 4 GiB of a file', async (t) => {
  const box = new Box(t);
  const chunks = Array(300).fill(noise(8176 * 125));
  const input = writePst(`${box.in}/big.pst`, { Inbox: [note('Big', { 'big.bin': chunks })] }, { start: 2 ** 32 });
  const env = { NODE_OPTIONS: `--require "${box.put('peak.cjs', PEAK)}"` };
  const { status, stderr } = await box.start('munpack', [input], { env }).done;
  assert.equal(status, 0);
  assert.ok(Number(stderr) * 1024 < 128e6, `${stderr} KiB`);
  const [expected, actual] = [createHash('sha256'), createHash('sha256')];
  for (const chunk of chunks) expected.update(chunk);
  for await (const chunk of fs.createReadStream(`${box.out}/big.bin`)) actual.update(chunk);
  assert.equal(actual.digest('hex'), expected.digest('hex'));
});

test('30,000 messages fit in a small heap', async (t) => {
  const box = new Box(t);
  const input = writePst(`${box.in}/many.pst`, { Inbox: Array(30_000).fill(note('Same', { a: 'data' })) });
  const { status, lines } = await box.start('munpack', ['--list', input], CRAMPED).done;
  assert.deepEqual([status, lines.length], [0, 30_000]);
});

test('many items that share one large block end at the limit on expansion', async () => {
  // Nothing is written for these, as their class is a setting's, so only the count of blocks read can end it.
  const filler = Array.from({ length: 400 }, (_, at) => P.text(0x100 + at, 'x'.repeat(70)));
  const setting = { label: 'large', properties: [P.text(0x1a, 'IPM.Configuration'), ...filler] };
  let shared;
  const edit = (bytes, { role, id }) => {
    if (role === 'message large') shared = id;
    for (let at = 0; role === 'node leaf' && at < 4032; at += 32)
      if ((bytes[at] & 31) === 4) bytes.writeUInt32LE(shared, at + 8);
  };
  const file = pst({ Inbox: [setting, ...Array(3000).fill({})] }, { kind: '4k', edit });
  await assert.rejects(unpack(file, { limits: { maxExpansion: 5 } }).next(), { limit: 'maxExpansion' });
});

test('no changed bit alters a file without a warning', async () => {
  const read = async (file) => {
    const { files, isDamaged } = await filesAndWarnings(file, { text: true });
    // A card is stamped with the time.
    return {
      isDamaged,
      files: files.map(([name, bytes]) => [name, bytes.toString('latin1').replace(/DTSTAMP.*/g, '')]),
    };
  };
  for (const kind of ['ansi', 'unicode', '4k']) {
    const file = pst(everyKindOfItem(), { kind });
    const sound = await read(file);
    assert.equal(sound.isDamaged, false);
    for (const { offset, size, role } of file.places) {
      for (const at of [0, size >> 1, size - 1]) {
        const changed = Buffer.from(file);
        changed[offset + at] ^= 4;
        const result = await read(changed);
        if (!result.isDamaged) assert.deepEqual(result.files, sound.files, `${kind}: ${role}`);
      }
    }
  }
});
