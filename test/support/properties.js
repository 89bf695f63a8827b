// Generators for the property tests. SEED=n changes what they draw.
// `npm test` tries a tenth of each one's cases, and `npm run test:stress` sets ALL_CASES to try them all.
import fc from 'fast-check';
import { cases, crlf, FROM_LINE } from './mail.js';

const seed = Number(process.env.SEED ?? 1);
const share = process.env.ALL_CASES ? 1 : 0.1;
export const holds = (cases, ...args) =>
  fc.assert(fc.asyncProperty(...args), { seed, numRuns: Math.ceil(cases * share) });

export const bytes = (maxLength) => fc.uint8Array({ maxLength, size: 'max' }).map((array) => Buffer.from(array));
export const soup = (words, maxLength) =>
  fc.array(fc.constantFrom(...words), { maxLength, size: 'max' }).map((all) => Buffer.from(all.join(''), 'latin1'));
export const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 1, max: 3000 })), {
  minLength: 1,
  maxLength: 6,
});

export function* cut(data, lengths) {
  for (let at = 0, index = 0; at < data.length; index++) {
    const length = lengths[index % lengths.length];
    yield data.subarray(at, at + length);
    at += length;
  }
}

/** Lends each chunk and then spoils it, as a reader that reuses its buffer does. */
export async function* stream(data, lengths) {
  for (const chunk of cut(data, lengths)) {
    const lent = Buffer.from(chunk);
    yield lent;
    lent.fill(0xaa);
  }
}

const MAIL_WORDS = [
  '\n',
  '\n',
  '\r\n',
  '\r',
  '--',
  'b',
  'in',
  '-',
  ' ',
  '\n--b\n',
  '\n--b--\n',
  '\n--in\n',
  '\n\n',
  'QUJD',
  'QQ==',
  '=',
  '=41',
  '>From ',
  `\n${FROM_LINE}`,
  '\nContent-Type: multipart/mixed; boundary=in\n',
  '\nContent-Type: message/rfc822\n\n',
  '\nContent-Type: image/png\n',
  '\nContent-Transfer-Encoding: base64\n',
  '\nContent-Transfer-Encoding: quoted-printable\n',
  '\nbegin 644 x\n',
  `M${'A'.repeat(60)}\n`,
  '\n`\nend\n',
  'x'.repeat(4090),
];
const sample = fc.constantFrom(...cases().flatMap((each) => [each.bytes, crlf(each.bytes)]));
export const anyMail = fc.oneof(
  sample,
  fc
    .tuple(sample, fc.nat(), soup(MAIL_WORDS, 8))
    .map(([whole, at, extra]) =>
      Buffer.concat([whole.subarray(0, at % whole.length), extra, whole.subarray(at % whole.length)]),
    ),
  soup(MAIL_WORDS, 80).map((body) =>
    Buffer.concat([Buffer.from('Content-Type: multipart/mixed; boundary=b\n\n'), body]),
  ),
);
