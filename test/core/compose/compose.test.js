import assert from 'node:assert/strict';
import fs from 'node:fs';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import fc from 'fast-check';
import { compose, parse, unpack, writeMessage } from 'mpack-mime';
import { Box, noise } from '../../support/box.js';
import { bytes, holds } from '../../support/properties.js';
import '../../support/isolate.js';

const [A, B] = [noise(300), noise(2_000_000)];

async function packed(options) {
  const message = await compose(options);
  const [piece] = message.pieces();
  const text = `${await buffer(piece.stream())}`;
  message.dispose();
  return text;
}

async function leaves(message) {
  return [...(await parse(Buffer.from(message))).walk()].filter((part) => part.parts.length === 0);
}

test('compose chooses encodings from the data', async () => {
  const text = (name, content) => ({ name, content: Buffer.from(content), encoding: 'auto' });
  const attachments = [
    text('plain.txt', 'abc\n'),
    text('long.txt', `${'é'.repeat(99)}\n`),
    text('dos.txt', 'a\r\n'),
    { name: 's.txt', content: Readable.from(['abc\n']) },
  ];
  const message = await compose({ subject: 'x', text: 'Hi', attachments });
  const [piece] = message.pieces();
  const tree = await parse(piece.stream());
  assert.deepEqual(
    tree.parts.map(({ headers }) => headers.get('content-transfer-encoding')),
    ['7bit', '7bit', 'quoted-printable', 'base64', 'base64'],
  );
  assert.deepEqual(await Promise.all(tree.parts.map(async (part) => `${await part.bytes()}`)), [
    'Hi\n',
    'abc\n',
    `${'é'.repeat(99)}\n`,
    'a\r\n',
    'abc\n',
  ]);
  assert.equal((await buffer(piece.stream({ crlf: true }))).length, piece.size);
  message.dispose();
});

test('a file that changes after composing is an error, and nothing is written', async (t) => {
  const box = new Box(t);
  const message = await compose({ attachments: [{ content: box.put('b.bin', B) }], maxSize: 1_000_000 });
  const onProgress = (done) => done > 1_500_000 && fs.writeFileSync(`${box.in}/b.bin`, noise(B.length, 1));
  await assert.rejects(writeMessage(message, `${box.out}/msg`, { onProgress }), { code: 'changed' });
  assert.deepEqual(box.names(), []);
});

test('pack then unpack is the identity, and no piece exceeds the limit', async (t) => {
  const spool = `${new Box(t).tmp}/spool`;
  const name = fc.string({
    unit: fc.oneof(fc.constantFrom(...' "\\;=?%*\'()/\n'), fc.string({ unit: 'binary', minLength: 1, maxLength: 1 })),
    maxLength: 120,
  });
  // A name that looks like a Windows path, or has junk at its end, is repaired on the way out.
  const isSound = (text) => text.trim() !== '' && !/^\.*\\|^[a-z]:|[\0. ]$/i.test(text);
  const file = fc.record({ content: bytes(6000), name: name.filter(isSound) });
  const files = fc.array(file, { minLength: 1, maxLength: 3 });
  await holds(
    150,
    files,
    fc.string({ unit: 'binary' }),
    fc.integer({ min: 1, max: 9000 }),
    fc.boolean(),
    async (attachments, text, limit, isCrlf) => {
      const options = { subject: text, text, attachments };
      let maxSize = limit;
      const message = await compose({ ...options, maxSize }).catch((error) => {
        maxSize = Number(/the smallest that will do is (\d+)/.exec(error.message)[1]);
        return compose({ ...options, maxSize });
      });
      const pieces = [];
      for (const piece of message.pieces()) {
        assert.ok(piece.size <= maxSize);
        assert.equal((await buffer(piece.stream({ crlf: true }))).length, piece.size);
        pieces.unshift(await buffer(piece.stream({ crlf: isCrlf })));
      }
      const found = [];
      for await (const each of unpack(pieces, { spool })) found.push({ content: await each.bytes(), name: each.name });
      assert.deepEqual(
        found,
        attachments.map((each) => ({ content: each.content, name: each.name.normalize('NFC') })),
      );
    },
  );
});

test('non-ASCII and awkward subjects and names come back, in a folded 7-bit header', async (t) => {
  const box = new Box(t);
  const subject = `Grüße 🌍 ${'from far away '.repeat(12)}=?x?q?y?=`;
  for (const name of [
    'Überblick März – 日本語のとても長いファイル名です.pdf',
    'a"b\\c:d;e.txt',
    'é',
    '=?utf-8?q?x?=.txt',
    'line\nbreak',
  ]) {
    const message = await packed({
      subject,
      from: 'Jörg <j@bücher.example>',
      attachments: [{ content: box.put(name, A) }],
    });
    assert.match(message, /^([\t -~]{0,78}\n)*$/);
    assert.match(message, /^From: =\?UTF-8\?B\?\S+ <j@xn--bcher-kva.example>$/m);
    assert.equal((await parse(Buffer.from(message))).headers.get('subject'), subject);
    assert.equal((await leaves(message))[0].name, name);
  }
});

test('a description is labelled, however it was saved', async (t) => {
  const box = new Box(t);
  for (const content of [
    'café\n',
    '\ufeffcafé\r\n',
    Buffer.from('\ufeffcafé\r\n', 'utf16le'),
    Buffer.from('café\n', 'latin1'),
  ]) {
    const text = { content: box.put('note', content) };
    const [note] = await leaves(await packed({ subject: 'x', text, attachments: [{ content: box.put('a.bin', A) }] }));
    assert.equal(await note.text(), 'café\n');
  }
});
