// The shortcuts for mail that is all in view, beside the streaming code that defines what they do.
import assert from 'node:assert/strict';
import { inspect, unpack } from 'mpack-mime';
import { attach, entity, FROM_LINE, mail, multi } from '../support/mail.js';
import { anyMail, holds, sizes, stream } from '../support/properties.js';
import { testInThread } from '../support/thread.js';
import '../support/isolate.js';

async function filesIn(input) {
  const seen = [];
  const note = ({ message }) => seen.push(message);
  for await (const file of unpack(input, { spool: false, onWarning: note, onError: note }))
    seen.push([file.message.number, file.part, file.name, await file.bytes().catch(note)]);
  return seen;
}

await testInThread(import.meta.url, 'a message that is all in view gives what one that is streamed gives', async () => {
  // A long first part puts a message past the size that is held whole, so that the rest of it comes in the chunks given.
  const wrapped = (body, size) =>
    `${FROM_LINE}${mail(multi([attach('pad', 'x').replace('eA==', `${'AAAA\n'.repeat(size)}eA==`), entity('message/rfc822', body.toString('latin1'))], { boundary: 'pad' }))}\n`;
  const last = `${FROM_LINE}${mail(attach('last', 'last'))}`;
  await holds(400, anyMail, sizes, async (body, lengths) => {
    const [small, large] = [0, 60_000].map((size) => Buffer.from(wrapped(body, size) + last, 'latin1'));
    const start = large.indexOf('eA==');
    const chunks = (async function* () {
      yield large.subarray(0, start);
      yield* stream(large.subarray(start), lengths);
    })();
    assert.deepEqual((await filesIn(small)).slice(1), (await filesIn(chunks)).slice(1));
  });
});

await testInThread(import.meta.url, 'a listing of only the files has the files of the whole listing', async () => {
  const listed = async (input, filesOnly) => {
    const seen = [];
    const note = ({ message }) => seen.push(message);
    for await (const part of inspect(input, { filesOnly, onWarning: note, onError: note }))
      if (part.kind === 'file' || part.kind === 'piece') seen.push({ ...part });
    return seen;
  };
  await holds(400, anyMail, async (body) => assert.deepEqual(await listed(body, true), await listed(body, false)));
});
