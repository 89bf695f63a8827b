// The text part that stands where an attachment was.

import { QuotedPrintableEncoder } from '../codecs/quoted-printable-encoder.js';
import { filenameParameters, isPrintableAscii, oneLine, parameterField } from '../headers/encode.js';
import { decodeRaw } from '../headers/encoded-words.js';
import type { Field } from '../headers/fields.js';
import { nameFromTitle } from '../headers/file-name.js';
import { NOTE_FIELD } from '../mime/roles.js';

/** The note is to be short, whatever the headers were. */
const LONGEST_LINE = 900;
const MOST_HEADER_LINES = 100;

export interface NoteFacts {
  name?: string;
  type: string;
  size: number;
  sha256: string;
  savedTo?: string;
}

/** Fields, and the body, as byte strings with LF line ends. No line starts like a delimiter or an mbox separator. */
export function noteFor(
  { name, type, size, sha256, savedTo }: NoteFacts,
  former: readonly Field[],
): { fields: string; body: string } {
  const headerLines = former.flatMap(({ raw }) => raw.trimEnd().split(/\r?\n/)).slice(0, MOST_HEADER_LINES);
  const lines = [
    'An attachment was removed from here by mscrub.',
    '',
    `Name: ${name ?? '(none)'}`,
    `Type: ${type}`,
    `Size: ${size} bytes`,
    `SHA-256: ${sha256}`,
    ...(savedTo ? [`Saved to: ${savedTo}`] : []),
    '',
    'Its headers were:',
    ...headerLines.map((line) => `  ${decodeRaw(line)}`.slice(0, LONGEST_LINE)),
  ].map((line, index) => oneLine(index === 2 ? line.slice(0, LONGEST_LINE) : line).trimEnd());
  const text = Buffer.from(`${lines.join('\n')}\n`);
  // Unencoded, the note can be found with grep.
  if (lines.every((line) => Buffer.byteLength(line) < 998)) {
    const isAscii = lines.every(isPrintableAscii);
    return {
      fields: fieldsFor(name, isAscii ? 'us-ascii' : 'utf-8', isAscii ? '7bit' : '8bit'),
      body: text.toString('latin1'),
    };
  }
  const encoder = new QuotedPrintableEncoder();
  const body = encoder.push(text).toString('latin1') + encoder.end().toString('latin1');
  return { fields: fieldsFor(name, 'utf-8', 'quoted-printable'), body };
}

/** As an attachment the note is never taken for the message's text, not even where that text is only in HTML. */
function fieldsFor(name: string | undefined, charset: string, encoding: string): string {
  const noteName = `${nameFromTitle(oneLine(name ?? 'attachment'))}.removed.txt`;
  const disposition = parameterField('Content-Disposition', 'attachment', filenameParameters(noteName));
  return `Content-Type: text/plain; charset=${charset}\nContent-Transfer-Encoding: ${encoding}\n${disposition}${NOTE_FIELD}: yes\n`;
}
