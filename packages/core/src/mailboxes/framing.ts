// The two ways in which a file says where a message ends: a marker after it, or a count before it.

import type { Chunks } from '../bytes/chunks.js';
import { LF } from '../bytes/chunks.js';
import type { Stored } from '../bytes/stored.js';
import { readAt } from '../bytes/stored.js';
import { TempFile } from '../bytes/temp-file.js';
import type { ByteWindow } from '../bytes/window.js';
import { damage } from '../errors.js';
import type { MailboxInput } from './mailbox.js';

/** How far ahead a stream can be looked at, since all that lies between must be held in memory. */
const STREAM_REACH = 8 * 1024 * 1024;
const STEP = 16 * 1024;
const LONGEST_MARKER = 1024;

/** The bytes at an offset that the window has not passed: fewer at the end, and undefined if they are out of reach. */
export async function lookAhead(
  { window, stored }: MailboxInput,
  offset: number,
  length: number,
): Promise<Buffer | undefined> {
  const start = offset - window.offset;
  if (start + length > window.bytes.length && !window.ended) {
    if (stored) return readAt(stored, offset, length);
    if (start > STREAM_REACH) return undefined;
    await window.fill(start + length);
  }
  return window.bytes.subarray(start, start + length);
}

/** The bytes before the next match of `marker`, a global pattern. The window is at a line's start, and is left at the match. */
export async function* upTo(window: ByteWindow, marker: RegExp): Chunks {
  for (let previous = '\n'; ; ) {
    const isLast = !(await window.fill(STEP + LONGEST_MARKER));
    // With the byte before them, so that a pattern can ask for a line's start.
    const text = previous + window.bytes.toString('latin1', 0, STEP + LONGEST_MARKER);
    marker.lastIndex = 1;
    const found = (marker.exec(text)?.index ?? text.length) - 1;
    const count = isLast ? found : Math.min(found, STEP);
    if (count > 0) yield window.take(count);
    if (isLast || found < STEP) return;
    previous = text[count];
  }
}

/** Takes what `pattern` matches at the window's start, if it does. */
export async function takeMatch(window: ByteWindow, pattern: RegExp): Promise<RegExpExecArray | undefined> {
  await window.fill(LONGEST_MARKER);
  const match = pattern.exec(window.bytes.toString('latin1', 0, LONGEST_MARKER));
  if (match?.index !== 0) return undefined;
  window.take(match[0].length);
  return match;
}

/**
 * A message of a stated size. The size is believed if `next` or the file's end lies where it points. It is wrong once
 * line ends have been converted or the file has been edited, and then the message runs up to `next`.
 */
export async function* counted(input: MailboxInput, size: number, next: RegExp, number: number): Chunks {
  const { window, location } = input;
  const end = window.offset + size;
  const ahead = await lookAhead(input, Math.max(window.offset, end - 1), LONGEST_MARKER);
  const following = `\n${ahead?.toString('latin1', Math.min(size, 1)).replace(/^[\r\n]+(?=[#\s]|$)/, '') ?? ''}`;
  const isTrue = ahead?.length !== 0 && (following === '\n' || following.search(next) === 1);
  let lineEnds = 0;
  for await (const chunk of isTrue ? window.stream(size) : upTo(window, next)) {
    for (let at = isTrue ? -1 : chunk.indexOf(LF); at >= 0; at = chunk.indexOf(LF, at + 1)) lineEnds++;
    yield chunk;
  }
  const excess = window.offset - end;
  if (excess === 0 || Math.abs(excess) === lineEnds) return;
  const isCut = excess < 0 && !(await window.fill(1));
  const words = isCut
    ? 'the mailbox is cut short'
    : `the message has ${size + excess} bytes where the mailbox states ${size}`;
  location.report(damage(isCut ? 'truncated' : 'malformed', words), number);
}

/** Passes over whatever lies before the next match of `next`. Anything but blanks there is reported as lost. */
export async function resume({ window, location }: MailboxInput, next: RegExp): Promise<void> {
  const start = window.offset;
  let isBlank = true;
  for await (const chunk of upTo(window, next)) isBlank &&= /^[\s\0]*$/.test(chunk.toString('latin1'));
  if (!isBlank)
    location.report(damage('malformed', `bytes ${start} to ${window.offset} belong to no message, and were not read`));
}

/** For a format that must be read at random. A stream is first copied, to a temporary file if it is large. */
export async function* withStored<T>(
  { window, stored, location }: MailboxInput,
  read: (stored: Stored) => AsyncIterable<T> | Iterable<T>,
): AsyncGenerator<T> {
  // What is read at random is not counted on its way in.
  if (stored) location.meter.consumed += stored.size;
  const copy = stored ? undefined : await TempFile.of(window);
  try {
    yield* read(copy ?? (stored as Stored));
  } finally {
    copy?.close();
  }
}
