// Nothing here is timed. Inputs are large enough that anything worse than linear would run into the harness's time-out,
// and the heap is small enough that anything kept for each part would overflow it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { constants, gzipSync } from 'node:zlib';
import { Box, noise } from '../support/box.js';
import { article, attach, entity, FROM_LINE, mail, mbox, multi, partials, uuencode } from '../support/mail.js';

const A = noise(300);
const LAST = attach('last.bin', A);
// These go with the sizes below: for inputs half as large, quarter the time-out and halve the spare heap.
const CRAMPED = { env: { NODE_OPTIONS: '--max-old-space-size=26' }, timeout: 75_000 };

function nested(depth, wrap) {
  let content = LAST;
  for (let level = 0; level < depth; level++) content = wrap(content, level);
  return mail(content);
}

describe('past a limit, one line names it and its flag', { concurrency: 2 }, () => {
  for (const [flag, raised, build] of [
    ['--max-depth', '101', () => nested(101, (content, level) => multi([content], { boundary: `b${level}` }))],
    ['--max-depth', '101', () => nested(101, (content) => entity('message/rfc822', content))],
    ['--max-header', '3M', () => mail(`X-Long: ${'x'.repeat(2_100_000)}\n${LAST}`)],
    ['--max-header', '3M', () => mail(`${'X-Many: x\n'.repeat(220_000)}${LAST}`)],
    ['--max-parts', '100001', () => mail(multi([...Array(100_000).fill('\n'), LAST]))],
    ['--max-pieces', '100001', () => mail(entity('message/partial; id=x; number=1; total=100001', 'x\n'))],
    [
      '--max-expansion',
      '2000',
      () =>
        gzipSync(Buffer.concat([Buffer.from(mail(entity('text/html', ''))), Buffer.alloc(200e6, 'x')]), {
          strategy: constants.Z_RLE,
        }),
    ],
  ]) {
    test(flag, async (t) => {
      const box = new Box(t);
      const input = box.put('m', build());
      const { status, stderr } = await box.start('munpack', [input, box.put('next', mail(attach('next.bin', A)))]).done;
      assert.match(stderr, new RegExp(`^munpack: ${input}: [^\n]*; ${flag} raises the limit\n$`));
      assert.deepEqual([status, box.names()], [2, ['next.bin']]);
      assert.equal((await box.start('munpack', [flag, raised, input]).done).status, 0);
    });
  }
});

test('--max-output ends the run, with whole files only', (t) => {
  const box = new Box(t);
  const { status, stderr } = box.run('munpack', ['--max-output', '700'], { input: mbox(Array(5).fill(mail(LAST))) });
  assert.match(
    stderr,
    /input\nmunpack: standard input: the output would exceed 700 bytes; --max-output raises the limit\n$/,
  );
  assert.deepEqual([status, box.names()], [2, ['last.bin', 'last.bin.1']]);
});

test('a limit costs a mailbox only that message, and a set none of its pieces', (t) => {
  const box = new Box(t);
  const deep = nested(3, (content, level) => multi([content], { boundary: `b${level}` }));
  const input = box.put('m', mbox([...partials(deep, 2), mail(attach('next.bin', A))]));
  assert.match(
    box.run('munpack', ['--max-depth', '2', input]).stderr,
    /m, message 2: parts are nested more than 2 deep/,
  );
  assert.deepEqual([box.names(), fs.existsSync(`${box.spool}/one@example.org/2`)], [['next.bin'], true]);
});

describe('below the limits, hostile shapes are read through', { concurrency: 2 }, () => {
  const inText = (text) => mail(multi([entity('text/plain', text), LAST]));
  const inPlain = (text) => article('x', `${text}\n`) + uuencode('last.bin', A);
  const inField = (name, value) => mail(multi([`${name}: ${value}\nContent-Type: image/png\n\nx`, LAST]));
  const repeat = (text, size = 4e6) => text.repeat(size / text.length);
  const shapes = {
    'a line of 30 MB': () => inText('x'.repeat(30e6)),
    'base64 in one line': () =>
      mail(multi([entity('image/png', 'QUJD'.repeat(7.5e6), 'Content-Transfer-Encoding: base64'), LAST])),
    'base64 of only padding and words': () =>
      mail(
        multi([entity('image/png', repeat('QQ==\n\nan odd word\n', 2e6), 'Content-Transfer-Encoding: base64'), LAST]),
      ),
    'blanks in quoted-printable': () =>
      mail(multi([entity('image/png', `=${repeat(' ')}`, 'Content-Transfer-Encoding: quoted-printable'), LAST])),
    '25,000 tiny parts': () => mail(multi([...Array(25_000).fill('x'), LAST])),
    'near-boundaries': () => inText(repeat('--bx\n--b-\n--\n')),
    'only line ends': () => inText(repeat('\r\n')),
    'near-separators': () => mbox([inText(repeat(`${FROM_LINE}no header\n`))]),
    'separators inside a multipart': () => mbox([inText(repeat(`${FROM_LINE}From: x\n\n`, 9e5))]),
    'messages that never close': () =>
      mbox([...Array(5000).fill(mail(entity('multipart/mixed; boundary=never', '--never\n'))), mail(LAST)]),
    'false Content-Lengths': () => mbox([...Array(5000).fill('Content-Length: 5000000\nSubject: x\n\n'), mail(LAST)]),
    'quotes before From': () => mbox([inText(repeat(`${'>'.repeat(5000)}From \n`))]),
    'near-starts of every encoding': () =>
      inPlain(repeat('begin 644 x\nx\n=ybegin line=99 size=1 name=x\n:AAAAAAAAAAAAAAAAAAAAAAAA\n--x\nX-A: b\n', 1.5e6)),
    'near-headers': () => inPlain(repeat('Content-Type: text/plain\n')),
    'near-headers after dashes': () => inPlain(repeat('--x\nContent-X: y\n', 2e6)),
    'open encoded words': () => inField('Content-Disposition', `a; filename="${repeat('=?a?q?x?', 5e5)}"`),
    'quotes in a name': () => inField('Content-Disposition', `a; filename="${repeat('" ', 5e5)}`),
    'open quotes': () => inField('Content-Disposition', `a${repeat('; x="', 5e5)}`),
    'open comments': () => inField('Content-Disposition', `a; filename=${repeat('(', 5e5)}`),
    'blanks in a name': () => inField('Content-Disposition', `a; filename=a${repeat(' ', 5e5)}b`),
    'dots and slashes in a name': () => inField('Content-Disposition', `a; filename="${repeat('a./', 5e5)}"`),
    'many sections': () =>
      inField('Content-Disposition', `a${Array.from({ length: 25_000 }, (_, n) => `;filename*${n}=a`).join('')}`),
    'blank folds': () => inField('X-Long', repeat('a\n \n x=y', 5e5)),
    'a long subject and sender': () =>
      mail(LAST, { subject: repeat('1 a.', 3e5), from: repeat('"(<', 3e5), date: repeat('(1', 3e5) }),
  };
  for (const [shape, build] of Object.entries(shapes)) {
    test(shape, async (t) => {
      const box = new Box(t);
      const args = ['--json', '--exclude', '*a*a*a*a*a*a*b', box.put('m', build())];
      const { stderr } = await box.start('munpack', args, CRAMPED).done;
      assert.deepEqual(box.files()['last.bin'], A, stderr.slice(0, 500));
    });
  }

  test('10,000 attachments of one name', async (t) => {
    const box = new Box(t);
    const input = box.put('m', mbox(Array(10_000).fill(mail(multi([attach('same', 'x')])))));
    const { lines } = await box.start('munpack', [input], CRAMPED).done;
    assert.deepEqual([lines.at(-1), box.names().length], ['same.9999 (application/octet-stream)', 10_000]);
  });
});
