// Each shortcut beside the plain code that defines what it does.
import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import fc from 'fast-check';
import {
  addressIn,
  asPlainText,
  ByteWindow,
  DEFAULT_LIMITS,
  HeaderReader,
  parseParameterized,
  QuotedPrintableDecoder,
  quoteFrom,
  regularHeaderIn,
  repairedText,
  scanForAddress,
  scanParameterized,
  searcher,
} from '../../../build/internals.js';
import { cut, holds, sizes, soup, stream } from '../../support/properties.js';

test('a regular header is read as it would be line by line', async () => {
  const lines = [
    'From: a\n',
    'Content-Type: x\r\n',
    'Content-Type: text/a\n',
    'Content-Type: text/b\r\n',
    'X-A:\n',
    'Begin: b\n',
    'To : c\n',
    ' fold\n',
    '\tf\r\n',
    ' \n',
    ' \r\r\n',
    '\n',
    '\r\n',
    '--b\n',
    'junk\n',
    `Subject: ${'x'.repeat(230)}`,
  ];
  await holds(3000, soup(lines, 7), fc.boolean(), fc.constantFrom(20, 1000), async (bytes, isAll, maxHeader) => {
    const quick = regularHeaderIn(bytes, maxHeader);
    if (quick) assert.deepEqual(quick, new HeaderReader({ ...DEFAULT_LIMITS, maxHeader }).read(bytes, isAll));
  });
});

test('a regular Content field is read as the scanner reads it', async () => {
  const words = [
    '; a=b',
    ';A="c d"',
    '; name="x/ y"',
    '; name="(x)"',
    '; file name=e',
    ';',
    ' ',
    '"',
    '*',
    '=',
    '/',
    '\\',
    'x',
  ];
  await holds(3000, fc.constantFrom('text/plain', 'inline', ''), soup(words, 4), async (value, rest) =>
    assert.deepEqual(parseParameterized(`${value}${rest}`), scanParameterized(`${value}${rest}`)),
  );
});

test('a usual From field gives the address that a scan of it gives', async () => {
  const names = soup(['Ann', ' at ', 'b.org', '"', ' ', ',', '(', ')'], 4);
  const addresses = soup(['a', 'IMCEA', '@', '@b.org', '+', 'smtp:', ' '], 3);
  await holds(3000, names, addresses, async (name, address) =>
    assert.equal(addressIn(`${name}<${address}>`), scanForAddress(`${name}<${address}>`)),
  );
});

test('text that starts as usual needs none of the repairs', async () => {
  const words = [
    'To: a',
    'From: b\n\n',
    'X-A: c\n\n',
    '\n',
    '\r',
    '\0',
    'x\0'.repeat(8),
    '\xef\xbb\xbf',
    'x'.repeat(500),
  ];
  await holds(2000, soup(words, 7), async (bytes) => {
    const [quick, plain] = [asPlainText, repairedText].map(async (read) => buffer(await read(ByteWindow.of(bytes))));
    assert.deepEqual(await quick, await plain);
  });
});

test('SIMD and plain quoted-printable agree', async () => {
  const decoded = (text, lengths, usesSimd) => {
    const decoder = new QuotedPrintableDecoder(usesSimd);
    return Buffer.concat([...[...cut(text, lengths)].map((chunk) => Buffer.from(decoder.push(chunk))), decoder.end()]);
  };
  // The kernel is used only once there has been enough work for it.
  decoded(Buffer.alloc(20_000), [20_000], true);
  const words = [
    '=',
    '=4',
    '=41',
    '=e9',
    '=G0',
    '=:@',
    '=`g',
    '=\n',
    '=\r\n',
    '= \n',
    ' ',
    '\t',
    '\r',
    '\n',
    '\0',
    '\xff',
    'plain text, and more',
  ];
  await holds(1500, soup(words, 60), sizes, async (text, lengths) =>
    assert.deepEqual(decoded(text, lengths, true), decoded(text, [1e6], false)),
  );
});

test('the search that leaps finds what indexOf finds', async () => {
  const find = searcher('From ', ' ');
  await holds(
    500,
    soup(['From ', 'From', ' ', 'x', 'x'.repeat(4090), 'a b'.repeat(1364)], 14),
    fc.nat(5000),
    async (bytes, from) => assert.equal(find(bytes, from), bytes.indexOf('From ', from)),
  );
});

test('From lines are quoted the same wherever the chunks end', async () => {
  const lengths = fc.array(fc.integer({ min: 1, max: 400 }), { minLength: 1, maxLength: 3 });
  await holds(
    500,
    soup(['From ', '\n', '\n', '>', 'x'.repeat(67), 'x'.repeat(150)], 25),
    lengths,
    async (text, cuts) => {
      let quoted = '';
      for await (const chunk of quoteFrom(stream(text, cuts))) quoted += chunk;
      assert.equal(quoted, `${text}`.replace(/^(?=>*From )/gm, '>'));
    },
  );
});
