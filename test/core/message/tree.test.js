import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import fc from 'fast-check';
import { compose, parse } from 'mpack-mime';
import { noise } from '../../support/box.js';
import { filesOf } from '../../support/in-process.js';
import { attach, cases, crlf, entity, FROM_LINE, mail, multi } from '../../support/mail.js';
import { anyMail, bytes, holds } from '../../support/properties.js';

const [A, B] = [noise(300), noise(2_000_000)];
const written = (part) => buffer(part.serialize());

test('a decoded address can be used again, and a boundary cannot be changed by its header', async () => {
  const message = await parse(
    Buffer.from(mail(multi([attach('a', A)]), { from: '=?utf-8?q?M=C3=BCller=2C_Hans?= <h@x.example>' })),
  );
  assert.equal(message.headers.get('from'), '"Müller, Hans" <h@x.example>');
  assert.deepEqual((await compose({ to: message.headers.get('from') })).recipients, ['h@x.example']);
  message.headers.set('Content-Type', 'multipart/mixed; boundary=other');
  await assert.rejects(written(message), { code: 'usage' });
});

test('a tree has decoded and raw headers, parts, preamble, epilogue and main text', async () => {
  const inner = entity('message/rfc822', mail(entity('text/plain', 'inner')));
  const body = multi([
    inner,
    entity('text/html; charset=iso-8859-1', '=E9', 'Content-Transfer-Encoding: quoted-printable'),
    attach('b.bin', B),
  ]);
  const message = await parse(
    Buffer.from(`${mail(body, { subject: '=?utf-8?Q?=C3=A9?=\n x' }).replace('\n\n--b', '\n\nbefore\n--b')}after\n`),
  );
  const parts = [...message.walk()];
  assert.deepEqual(
    parts.map(({ type }) => type),
    ['multipart/mixed', 'message/rfc822', 'text/plain', 'text/html', 'application/octet-stream'],
  );
  assert.deepEqual([...message.headers][2], {
    name: 'Subject',
    value: 'é x',
    raw: Buffer.from('Subject: =?utf-8?Q?=C3=A9?=\n x\n'),
  });
  assert.deepEqual(
    [`${message.preamble}`, `${message.epilogue}`, await message.mainText()],
    ['before', 'after\n', 'é'],
  );
  assert.deepEqual([parts[4].name, await parts[4].bytes(), parts[2].parent], ['b.bin', B, parts[1]]);
  message.dispose();
  await assert.rejects(parts[4].bytes(), /disposed/);
});

test('an untouched tree gives back the same bytes, and a new header changes nothing else', async () => {
  for (const { name, bytes } of cases()) {
    for (const input of [bytes, crlf(bytes)]) {
      const message = await parse(input);
      assert.deepEqual(await written(message), input, name);
      if (!name.startsWith('names')) continue;
      for (const part of message.walk()) part.headers.append('X-Seen', 'yes');
      const marked = (await written(message)).toString('latin1').split(/X-Seen: yes\r?\n/);
      assert.deepEqual([marked.length, marked.join('')], [message.parts.length + 2, input.toString('latin1')], name);
    }
  }
  const wide = Buffer.from(`\ufeff${mail(attach('a.bin', A))}`, 'utf16le');
  const message = await parse(wide);
  assert.deepEqual([await message.bytes(), await written(message)], [A, wide]);
});

test('parts and headers can be added, replaced and removed', async () => {
  for (const convert of [(text) => Buffer.from(text), crlf]) {
    const forwarded = entity('message/rfc822', mail(multi([attach('old', A), attach('kept', A)], { boundary: 'in' })));
    const message = await parse(convert(FROM_LINE + mail(multi([attach('first', A), forwarded]))));
    const named = (name) => [...message.walk()].find((part) => part.name === name);
    named('first').remove();
    await named('old').replace({ content: B, name: 'néw' });
    await message.append({ text: 'Hello é' }, 0);
    await message.append({ content: Readable.from([A]), name: 'last' });
    message.headers.set('subject', 'Größe\nBcc: x');
    message.headers.set('To', 'Jörg <j@example.org>');
    message.headers.delete('DATE');
    const bytes = await written(message);
    const again = await parse(bytes);
    assert.deepEqual(await filesOf(bytes), { néw: B, kept: A, last: A });
    assert.deepEqual(
      [...again.headers].map(({ name }) => name),
      ['From', 'subject', 'MIME-Version', 'Content-Type', 'To'],
    );
    assert.deepEqual(
      [again.headers.get('Subject'), again.headers.get('to'), await again.mainText()],
      ['Größe Bcc: x', 'Jörg <j@example.org>', 'Hello é'],
    );
    assert.deepEqual(convert(`${bytes}`.replaceAll('\r', '')), bytes);
    assert.throws(() => message.remove(), { code: 'usage' });
  }
});

test('adding to a plain message makes it a multipart, and an emptied multipart stays valid', async () => {
  const message = await parse(Buffer.from('Subject: plain\n\nWords.\n'));
  await message.append({ content: A, name: 'a.bin' });
  const again = await parse(await written(message));
  assert.deepEqual(
    [again.headers.get('mime-version'), await again.mainText(), await again.parts[1].bytes()],
    ['1.0', 'Words.\n', A],
  );
  for (const part of again.parts) part.remove();
  assert.match(`${await written(again)}`, /boundary="(.*)"\n.*\n\n--\1\n\n\n--\1--\n$/);
});

test('an untouched tree gives back any input', async () => {
  await holds(200, fc.oneof(anyMail, bytes(200)), async (data) =>
    assert.deepEqual(await buffer((await parse(data)).serialize()), data),
  );
});
