// Undoes what editors, clipboards and other systems do to a message that is saved as a text file.

import { type Chunks, chunksFrom, EMPTY } from '../bytes/chunks.js';
import { readAt, type Stored, storedBytes } from '../bytes/stored.js';
import { type ByteWindow, peek } from '../bytes/window.js';
import { type Codec, transcode } from '../codecs/codec.js';
import { AnyLineEndToLf, SingleSpacer } from '../codecs/line-ends.js';
import { isFromLine } from './from-line.js';
import { FIELD, isKnownField } from './header-reader.js';

/** How much of an input's start decides what it is. */
export const START_LENGTH = 8192;
/** Without a CR after it, this is in need of no repair. */
const USUAL_START = /^\w\w[^\n]{0,500}\n[^\n]/;
const MOST_TITLE_LINES = 20;
const TAIL_LENGTH = 32 * 1024;
const LARGEST_HELD_STREAM = 1024 * 1024;

export function startOf(window: ByteWindow, length = START_LENGTH): string {
  return window.bytes.toString('latin1', 0, length);
}

function utf16ToUtf8(isBigEndian: boolean): Codec {
  const decoder = new TextDecoder(isBigEndian ? 'utf-16be' : 'utf-16le');
  return { push: (chunk) => Buffer.from(decoder.decode(chunk, { stream: true })), end: () => EMPTY };
}

async function withoutWideCharacters(window: ByteWindow): Promise<ByteWindow> {
  const start = startOf(window, 16);
  if (start.startsWith('\xef\xbb\xbf')) window.take(3);
  const isBigEndian = /^(\xfe\xff|(\0[\t-~]){8})/.test(start);
  const isWide = isBigEndian || /^(\xff\xfe|([\t-~]\0){8})/.test(start);
  return peek(isWide ? transcode(window, utf16ToUtf8(isBigEndian)) : window, START_LENGTH);
}

/** The header decides, since a MIME body may hold a CR as data. */
async function withoutCrLineEnds(window: ByteWindow): Promise<ByteWindow> {
  const { bytes } = window;
  const firstLf = bytes.subarray(0, START_LENGTH).indexOf('\n');
  const start = startOf(window, firstLf < 0 || firstLf > 512 ? START_LENGTH : 1024);
  if (!start.includes('\r')) return window;
  const head = start.split(/\n\r?\n/, 1)[0];
  const isDoubled = /^[^\r\n]*\r\r\n[^\r\n]*\r\r\n/.test(start);
  const hasLoneCr = firstLf < 0 ? /\r./s.test(head) : /\r[A-Z][\w-]{1,40}: /.test(head);
  const hasCrInUuencode = !/^content-/im.test(head) && /\rM[ -`]{60}[\r\n]/.test(start);
  const hasCrInParts =
    /^--[^\r\n]*\r[^\r\n]/.test(start.slice(start.search(/[\r\n]--/) + 1)) && /boundary=/i.test(head);
  if (!isDoubled && !hasCrInUuencode && !hasCrInParts && (!hasLoneCr || head.startsWith('=ybegin'))) return window;
  return peek(transcode(window, new AnyLineEndToLf(isDoubled ? 2 : 1)), START_LENGTH);
}

/** A CRLF that was read as two line ends puts a blank line after every line, which would end the header at its first. */
function withoutDoubleSpacing(window: ByteWindow): ByteWindow | Promise<ByteWindow> {
  if (!/^[^\n]+\n\r?\n[^\n]+\n\r?\n/.test(startOf(window, 1024))) return window;
  const lines = startOf(window).split(/\r?\n/);
  const header = lines.filter((_, index) => index % 2 === 0);
  const isDoubled = lines.every((line, index) => index % 2 === 0 || line === '');
  const first = header[0].startsWith('From ') ? 1 : 0;
  if (!isDoubled || knownFieldsAt(header, first) < 3) return window;
  return peek(transcode(window, new SingleSpacer()), START_LENGTH);
}

/** The input as 8-bit text with LF or CRLF line ends, and its start in view. */
export function asPlainText(window: ByteWindow): ByteWindow | Promise<ByteWindow> {
  const start = startOf(window, 1024);
  const isInView = window.ended || window.bytes.length >= START_LENGTH;
  return isInView && USUAL_START.test(start) && !start.includes('\r') ? window : repairedText(window);
}

export async function repairedText(window: ByteWindow): Promise<ByteWindow> {
  return withoutDoubleSpacing(await withoutCrLineEnds(await withoutWideCharacters(window)));
}

/** How many well-known fields there are in the block of fields that starts at line `first`. */
function knownFieldsAt(lines: string[], first: number): number {
  if (!FIELD.test(lines[first] ?? '')) return 0;
  let count = 0;
  for (let at = first; at < lines.length && lines[at].trim() !== ''; at++) if (isKnownField(lines[at])) count++;
  return count;
}

export function startsWithHeader(start: string): boolean {
  return isKnownField(start) || knownFieldsAt(start.split('\n'), 0) > 0;
}

/** These fields are added on the way, so they start a message's outer header. */
export function startsWithTrace(start: string): boolean {
  return /^(Received|Return-Path|Delivered-To|Path):/.test(start);
}

/** Skips blank lines or a title above the header. Returns whether a header, or an mbox's first line, is now next. */
export function skipTitle(window: ByteWindow): boolean {
  const length = titleLength(window);
  window.take(length ?? 0);
  return length !== undefined;
}

/** How many bytes stand above a header or an mbox's first line. Undefined if there is neither. */
export function titleLength(window: ByteWindow): number | undefined {
  if (isKnownField(startOf(window, 128))) return 0;
  const lines = startOf(window).split('\n');
  for (let at = 0, offset = 0, titles = 0; at < lines.length && titles <= MOST_TITLE_LINES; at++) {
    const line = lines[at];
    const isSeparator = /^>?From /.test(line) && (isFromLine(line) || FIELD.test(lines[at + 1] ?? ''));
    if (isSeparator || knownFieldsAt(lines, at) > (titles === 0 ? 0 : 1)) {
      return offset + (isSeparator && line[0] === '>' ? 1 : 0);
    }
    const isBoundary = line.startsWith('--') && /^content-/i.test(lines[at + 1] ?? '');
    if (isBoundary || /^(begin|=ybegin|\(This file|M[^a-z]{60})/.test(line)) return undefined;
    offset += line.length + 1;
    if (line.trim() !== '') titles++;
  }
  return undefined;
}

/** The length of the header block that ends the text, and the block itself. */
function headerAtBottom(tail: string): { length: number; header: string } | undefined {
  const lines = tail.split('\n');
  let end = lines.length;
  while (end > 0 && lines[end - 1].trim() === '') end--;
  let first = end;
  for (let at = end - 1; at > 0 && lines[at].trim() !== ''; at--) {
    if (isKnownField(lines[at]) || /^[A-Z][A-Za-z-]+: /.test(lines[at])) first = at;
    else if (!/^[ \t]/.test(lines[at])) break;
  }
  if (knownFieldsAt(lines, first) < 2) return undefined;
  // The blank line that sets the header off is no part of the body.
  const cut = lines[first - 1].trim() === '' ? first - 1 : first;
  return { length: lines.slice(cut).join('\n').length, header: `${lines.slice(first, end).join('\n')}\n\n` };
}

/**
 * Some programs save or print a message with its header below the body. `whole` is the input if it is seekable and
 * the window is still at its start. The first piece of a split message has a header at both ends.
 */
export async function withHeaderFromBottom(window: ByteWindow, whole: Stored | undefined): Promise<Chunks | undefined> {
  const hasHeader = startsWithHeader(startOf(window, 1024));
  if (!whole && (await window.fill(LARGEST_HELD_STREAM))) return undefined;
  const stored = whole ?? storedBytes(window.bytes);
  const length = hasHeader ? 1024 : TAIL_LENGTH;
  const inView = window.bytes.length === stored.size;
  const tail = inView ? window.bytes.subarray(-length) : readAt(stored, Math.max(0, stored.size - length), length);
  if (hasHeader && !tail.includes('message/partial')) return undefined;
  const bottom = headerAtBottom(tail.toString('latin1'));
  if (!bottom || (hasHeader && !bottom.header.includes('message/partial'))) return undefined;
  return chunksFrom(Buffer.from(bottom.header, 'latin1'), window.stream(stored.size - bottom.length));
}
