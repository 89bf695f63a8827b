// The line that starts each message of an mbox, as far as it can be told by its looks.

import { CR, DASH, LF } from '../../bytes/chunks.js';
import { searcher } from '../../bytes/search.js';
import { isFromLine } from '../../mime/from-line.js';
import { FIELD, isKnownField } from '../../mime/header-reader.js';

/** So much must be in view to judge a line. */
export const SEPARATOR_VIEW = 2048;

const BYTE_ORDER_MARK = '\xef\xbb\xbf';
const USUAL_SEPARATOR = /^From [!-~]+ +\w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d (\+0000 )?\d{4}\r?\n[A-Za-z][\w-]*:/;
export const QUOTE = 0x3e;
export const findFrom: (bytes: Buffer, from: number) => number = searcher('From ', ' ');

/** Where the next `From ` that could start a separator is, or -1. `seen` learns of any `>From ` on the way. */
export function nextFromLine(bytes: Buffer, from: number, seen?: { hasQuoted: boolean }): number {
  for (let at = findFrom(bytes, from); at >= 0; at = findFrom(bytes, at + 1)) {
    if (seen && bytes[at - 1] === QUOTE) seen.hasQuoted = true;
    // QUIRK: a writer that does not end the message's last line, which is then a closing delimiter.
    if (bytes[at - 1] === LF || (bytes[at - 1] === DASH && bytes[at - 2] === DASH)) return at;
    // QUIRK: saved mailboxes that were joined, each with its byte-order mark.
    if (at - 3 >= from && bytes[at - 4] === LF && bytes.toString('latin1', at - 3, at) === BYTE_ORDER_MARK)
      return at - 3;
  }
  return -1;
}

export function looksLikeSeparator(bytes: Buffer, at = 0): boolean {
  if (USUAL_SEPARATOR.test(bytes.toString('latin1', at, at + 160))) return true;
  const [line, second = '', third = ''] = bytes.toString('latin1', at, at + SEPARATOR_VIEW).split('\n', 3);
  const first = line.startsWith(BYTE_ORDER_MARK) ? line.slice(3) : line;
  if (!first.startsWith('From ')) return false;
  if (isFromLine(first))
    return FIELD.test(second) || second.startsWith('>From ') || (second.trim() === '' && isKnownField(third));
  // QUIRK: a separator that a script made up, with a sender and no date that we know.
  return /^From (\S+@\S+|MAILER-DAEMON|- |\S+\s*$)/.test(first) && isKnownField(second) && /^(\s|[\w-]+:)/.test(third);
}

/** git starts every patch with a From line that has this one date. */
export function isPatchLine(view: Buffer): boolean {
  return /^From [\da-f]{7,64} Mon Sep 17 00:00:00 2001/.test(view.toString('latin1', 0, 100));
}

/** The length of the blank line that ends at `end`, or 0. */
export function blankLineBefore(bytes: Buffer, end: number): number {
  if (bytes[end - 1] !== LF) return 0;
  if (bytes[end - 2] === LF) return 1;
  return bytes[end - 2] === CR && bytes[end - 3] === LF ? 2 : 0;
}

/** Where the bytes stop being surely the message's: their last line may be the start of a separator or a delimiter. */
export function undecidedFrom(bytes: Buffer): number {
  const start = Math.max(0, bytes.length - SEPARATOR_VIEW);
  const lastLine = start + bytes.subarray(start).lastIndexOf(LF) + 1;
  if (lastLine === start) return bytes.length;
  const text = bytes.toString('latin1', lastLine, lastLine + 8);
  const isOpen =
    ['From ', `${BYTE_ORDER_MARK}From `, '\r'].some((each) => each.startsWith(text)) || /^-(-|$)/.test(text);
  return isOpen ? Math.max(0, lastLine - 3) : bytes.length;
}
