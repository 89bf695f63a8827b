import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { gunzipSync, gzipSync } from 'node:zlib';
import { Box, noise, readTree, withFault } from '../support/box.js';
import {
  article,
  attach,
  cases,
  crlf,
  entity,
  FROM_LINE,
  mail,
  mbox,
  multi,
  partials,
  sha256,
} from '../support/mail.js';

const [BIG, OTHER, SMALL] = [noise(5000), noise(6000), noise(1000)];
const BIG_PART = attach('big.pdf', BIG, 'application/pdf');
const TEXT = entity('text/plain', `${'long text '.repeat(300)}\n>From me\n`);
const NOTE = `Content-Type: text/plain; charset=us-ascii
Content-Transfer-Encoding: 7bit
Content-Disposition: attachment; filename="big.pdf.removed.txt"
X-Mscrub-Removed: yes

An attachment was removed from here by mscrub.

Name: big.pdf
Type: application/pdf
Size: 5000 bytes
SHA-256: ${sha256(BIG)}

Its headers were:
  Content-Type: application/pdf; name="big.pdf"
  Content-Transfer-Encoding: base64
`;

const around = (part) => [
  mail(multi([TEXT, part, attach('small.bin', SMALL)])),
  article('plain', 'Words.\n'),
  mail(multi([entity('message/rfc822; name=f.eml', mail(multi([part], { boundary: 'in' })))])),
  mail(part),
];

function scrub(t, input, args = [], options = {}) {
  const box = new Box(t);
  box.put('../out/box', input, 0o600);
  const result = box.run('mscrub', ['-l', '1k', ...args, 'box'], options);
  assert.deepEqual(box.files().box, Buffer.from(input));
  return { box, ...result, output: box.files().box_scrubbed };
}

test('large attachments at any depth become notes, and no other byte changes', (t) => {
  for (const convert of [(text) => Buffer.from(text), crlf]) {
    const [before, after] = [BIG_PART, NOTE].map((part) => convert(mbox(around(part))));
    const { box, output, lines, status } = scrub(t, before);
    assert.equal(`${output}`, `${after}`);
    assert.deepEqual(
      lines.slice(0, 3),
      ['1:2', '3:1.1', '4:1'].map((part) => `${part} big.pdf (application/pdf, 5.0 kB)`),
    );
    assert.match(
      lines[3],
      new RegExp(
        `^Removed 3 attachments from 4 messages, saving 1[89].\\d kB \\(${before.length} bytes to ${after.length}\\)`,
      ),
    );
    assert.deepEqual([status, fs.statSync(`${box.out}/box_scrubbed`).mode & 0o777], [0, 0o600]);
  }
});

test('all the sample mail passes unchanged when nothing is large enough', (t) => {
  const all = Buffer.concat(cases().flatMap(({ bytes }) => [Buffer.from(FROM_LINE), bytes, Buffer.from('\n')]));
  assert.deepEqual(scrub(t, Buffer.concat([Buffer.from('\ufeff\n'), all]), ['-l', '1M']).output.subarray(4), all);
});

test('a Content-Length is corrected, also that of an attached message', (t) => {
  const sized = (message) => message.replace(/\n\n(.*)$/s, (_, body) => `\nContent-Length: ${body.length}\n\n${body}`);
  const build = (part) =>
    mbox([
      sized(mail(multi([entity('message/rfc822', sized(mail(multi([part], { boundary: 'in' }))))]))),
      sized(article('x', 'y\n')),
    ]);
  assert.equal(`${scrub(t, build(BIG_PART)).output}`, build(NOTE));
  const single = `${scrub(t, mbox([sized(mail(BIG_PART))])).output}`;
  assert.equal(Number(/Content-Length: (\d+)/.exec(single)[1]), NOTE.length - NOTE.indexOf('\n\n') - 2);
});

test('signed and encrypted parts, pieces and damaged attachments are left alone', (t) => {
  const input = mbox([
    mail(
      multi([
        multi([BIG_PART, attach('s.asc', BIG, 'application/pgp-signature')], { boundary: 'in', subtype: 'signed' }),
      ]),
    ),
    mail(multi([attach('', BIG)], { subtype: 'encrypted' })),
    mail(multi([attach('encrypted.asc', `-----BEGIN PGP MESSAGE-----\n\n${'QUJD'.repeat(500)}`)])),
    mail(attach('smime.p7m', BIG, 'application/pkcs7-mime')),
    partials(mail(BIG_PART), 2)[1],
    mail(attach('bad.bin', BIG, 'image/png', `Content-MD5: ${'A'.repeat(22)}==`)),
  ]);
  const { output, stderr, status } = scrub(t, input);
  assert.match(
    stderr,
    /^mscrub: warning: bad.bin stays in the message, since a saved copy might not be complete: it was corrupted in transit \(box, message 6\)\n$/,
  );
  assert.deepEqual([`${output}`, status], [input, 2]);
});

test('--save keeps the files, unquoted and safely named, and the note says where', (t) => {
  const text = `From the start\n${'x\n'.repeat(1000)}`;
  const parts = [BIG_PART, attach('big.pdf', OTHER), entity('text/plain; name="../t.txt"', `>${text}`)];
  const { box, output } = scrub(t, mbox([mail(multi(parts))]), ['--save', 'kept/here']);
  assert.deepEqual(readTree(`${box.out}/kept/here`), {
    'big.pdf': BIG,
    'big.pdf.1': OTHER,
    't.txt': Buffer.from(text),
  });
  assert.ok(`${output}`.includes(`SHA-256: ${sha256(OTHER)}\nSaved to: ${box.out}/kept/here/big.pdf.1\n`));
});

test('an attached message goes as a whole if a filter asks for it', (t) => {
  for (const args of [
    ['--part', '1'],
    ['--type', 'message/*'],
    ['--include', '*.eml'],
  ]) {
    assert.match(scrub(t, around(BIG_PART)[2], args).lines[0], /^1 f.eml \(message\/rfc822/);
  }
});

test("saved files are as private as the mailbox, and an AppleDouble's data gets the name", (t) => {
  const halves = multi([attach('pic', OTHER, 'application/applefile'), attach('pic', BIG)], { subtype: 'appledouble' });
  const { box } = scrub(t, mail(halves), ['--save', 'kept']);
  assert.deepEqual(readTree(`${box.out}/kept`), { pic: BIG, 'pic.rsrc': OTHER });
  assert.equal(fs.statSync(`${box.out}/kept/pic`).mode & 0o777, 0o600);
});

test('-i asks about each, and a quit writes nothing', (t) => {
  const input = mbox(around(BIG_PART));
  const { output, stderr } = scrub(t, input, ['-i'], { input: '\nwhat\ny\nn\n' });
  assert.equal(`${output}`, mbox(around(BIG_PART).with(2, around(NOTE)[2])));
  assert.match(
    stderr,
    /From: +ann@example.org\nDate: +Tue, 04 Mar 2025 .*\nSubject: test\nRemove 1:2 big.pdf \(application\/pdf, 5.0 kB\)\? \[y\/N\/q\] /,
  );
  for (const answers of ['y\nq\n', 'y\n']) {
    const { box, status } = scrub(t, input, ['-i'], { input: answers });
    assert.deepEqual([status, box.names()], [1, ['box']]);
  }
});

test('-n only reports, and the filters apply', (t) => {
  const input = mail(multi([BIG_PART, attach('b.mov', OTHER, 'video/quicktime')]));
  const { box, lines } = scrub(t, input, ['-n', '--save', 'kept', '--type', 'video/*']);
  assert.deepEqual([lines[0], box.names()], ['2 b.mov (video/quicktime, 6.0 kB)', ['box']]);
  assert.match(lines[1], /^Would remove 1 attachment from 1 message/);
  for (const args of [
    ['--exclude', '*.MOV'],
    ['--part', '1'],
    ['--max-size', '5k'],
  ]) {
    assert.equal(`${scrub(t, input, args).output}`, input.replace(BIG_PART, NOTE));
  }
});

test('it is a filter, and reads and writes gzip', (t) => {
  const box = new Box(t);
  const filtered = box.run('mscrub', ['-l', '1k'], { input: mail(BIG_PART) });
  assert.equal(filtered.stdout, mail(NOTE));
  assert.match(filtered.stderr, /Removed 1 attachment/);
  box.run('mscrub', ['-zl1k', box.put('../out/box.gz', gzipSync(mbox([mail(BIG_PART)])))]);
  assert.equal(`${gunzipSync(box.files()['box_scrubbed.gz'])}`, mbox([mail(NOTE)]));
});

test('a failure leaves no output', (t) => {
  const input = mbox(around(BIG_PART));
  for (const [content, args, env, words] of [
    [input, [], withFault({ fullAfterBytes: 100 }), /box_scrubbed: No space left on device/],
    [input, ['-f', '-o', './box'], {}, /the output is the input itself/],
    [input, ['--save', 'box/below'], {}, /box\/below: Not a directory/],
    [gzipSync(input).subarray(0, 3000), ['-z'], {}, /the gzip data is damaged/],
    ['%PDF-1.4\n', [], {}, /not a message or an mbox, but a PDF document/],
    [Buffer.from(`\ufeff${input}`, 'utf16le'), [], {}, /UTF-16/],
  ]) {
    const { box, status, stderr } = scrub(t, content, args, { env });
    assert.match(stderr, words);
    assert.deepEqual([status > 0, box.names()], [true, ['box']]);
  }
});

test('a message past a limit is copied as it is, and the next is scrubbed', (t) => {
  const deep = mail(multi([multi([multi([BIG_PART], { boundary: 'c' })], { boundary: 'd' }), BIG_PART]));
  const { output, status, stderr } = scrub(t, mbox([deep, mail(BIG_PART)]), ['--max-depth', '2']);
  assert.match(
    stderr,
    /message 1: the rest is copied unscrubbed, because parts are nested more than 2 deep; --max-depth/,
  );
  assert.deepEqual([`${output}`, status], [mbox([deep, mail(NOTE)]), 2]);
});
