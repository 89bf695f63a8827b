import assert from 'node:assert/strict';
import fc from 'fast-check';
import { DEFAULT_LIMITS, inspect } from 'mpack-mime';
import { Splitter } from '../../../build/internals.js';
import { FROM_LINE } from '../../support/mail.js';
import { anyMail, holds, sizes, stream } from '../../support/properties.js';
import { testInThread } from '../../support/thread.js';
import '../../support/isolate.js';

async function everything(input) {
  const seen = [];
  const note = (item) => seen.push(item.message);
  for await (const part of inspect(input, { sha256: true, onWarning: note, onError: note })) seen.push(part);
  return seen;
}

await testInThread(import.meta.url, 'any cutting of the input gives the same result', async () => {
  // Long padding puts the mail beyond the look-ahead that the start of every input and message gets.
  const padding = `${FROM_LINE}Content-Type: multipart/mixed; boundary=pad\n\n--pad\n\n${'padding\n'.repeat(9000)}--pad\nContent-Type: message/rfc822\n\n`;
  await holds(600, anyMail, fc.boolean(), sizes, async (body, isPadded, lengths) => {
    const data = isPadded ? Buffer.concat([Buffer.from(padding), body]) : body;
    const start = isPadded ? padding.length : 0;
    const chunks = (async function* () {
      yield data.subarray(0, start);
      yield* stream(body, lengths);
    })();
    assert.deepEqual(await everything(chunks), await everything(data));
  });
});

await testInThread(
  import.meta.url,
  "the splitter's events join back to the input, at their offsets, however it is cut",
  async () => {
    const outline = async (data, lengths) => {
      const splitter = new Splitter(stream(data, lengths), { limits: DEFAULT_LIMITS });
      const marks = [];
      let position = 0;
      for (let event = await splitter.next(); event; event = await splitter.next()) {
        assert.equal(event.offset, position);
        assert.deepEqual(event.bytes, data.subarray(position, position + event.bytes.length));
        position += event.bytes.length;
        if (['head', 'delimiter', 'end'].includes(event.kind)) marks.push([event.kind, event.offset, position]);
      }
      assert.equal(position, data.length);
      return marks;
    };
    await holds(600, anyMail, sizes, async (data, lengths) =>
      assert.deepEqual(await outline(data, lengths), await outline(data, [1e6])),
    );
  },
);
