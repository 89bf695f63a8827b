// mpack-mime/web under Node. test/interop/ runs it in a browser.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { compose, messages, parse, unpack } from 'mpack-mime/web';
import { noise } from '../support/box.js';
import { uuPieces } from '../support/mail.js';

async function filesIn(input, options) {
  const files = {};
  for await (const file of unpack(input, options)) files[file.name] = Buffer.from(await file.bytes());
  return files;
}

test('pieces that are given together are joined, and a set that lacks some is not passed over', async () => {
  const data = noise(2_500_000);
  const message = await compose({ subject: 'é', attachments: [{ content: new File([data], 'a.bin') }], maxSize: 1e6 });
  const pieces = [];
  for (const piece of message.pieces()) pieces.unshift(await new Response(piece.stream()).blob());
  assert.deepEqual(await filesIn(pieces), { 'a.bin': data });
  await assert.rejects(filesIn([pieces[0], pieces[2]]), { code: 'damaged', message: /without these pieces: 1, 3$/ });
});

test('gzip is checked, and a path or a server is refused', async () => {
  const packed = gzipSync(`Subject: packed\n\n${'text\n'.repeat(100_000)}`);
  assert.equal((await (await parse(packed)).plainText()).length, 500_000);
  await assert.rejects(parse(packed.subarray(0, -20)), { code: 'damaged' });
  await assert.rejects(parse('message.eml'), /cannot open a path/);
  await assert.rejects(messages('imaps://ann@127.0.0.1').next(), /cannot reach a mail server/);
});

test('two posts of one name both come out, and are not spliced in silence', async () => {
  const [a, b] = [noise(900), noise(1800).subarray(900)];
  const read = async (pieces) => {
    const [files, warnings] = [[], []];
    const inputs = pieces.map((piece) => Buffer.from(piece));
    for await (const file of unpack(inputs, { onWarning: ({ code }) => warnings.push(code) }))
      files.push(Buffer.from(await file.bytes()));
    return { files, warnings };
  };
  const [one, two, three] = [uuPieces('a.bin', a, 2), uuPieces('a.bin', b, 2), uuPieces('a.bin', b, 3)];
  assert.deepEqual(await read([one[0], ...three, one[1]]), { files: [b, a], warnings: [] });
  assert.deepEqual(await read([one[0], ...two, one[1]]), {
    files: [b, a],
    warnings: ['conflicting-piece', 'conflicting-piece'],
  });
});
