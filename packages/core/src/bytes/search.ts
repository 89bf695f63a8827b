import { CR, LF, SPACE, TAB } from './chunks.js';

const FIRST_STRETCH = 4096;

/**
 * A search for `text` that leaps to `rareByte`, one of its characters that base64 never holds.
 * Most of the mail's bytes are base64, and looking for one byte is many times faster than looking for several.
 */
export function searcher(text: string, rareByte: string): (bytes: Buffer, from: number) => number {
  const needle = Buffer.from(text, 'latin1');
  const rareAt = text.indexOf(rareByte);
  return (bytes, from) => {
    // Where that byte is common, as in HTML, the leaps are short, and ever longer stretches are searched plainly.
    for (let at = from, stretch = FIRST_STRETCH; ; stretch *= 8) {
      const start = bytes.indexOf(needle[rareAt], at + rareAt) - rareAt;
      if (start < at) return -1;
      if (startsWith(bytes, needle, start)) return start;
      if (start - at > FIRST_STRETCH) stretch = FIRST_STRETCH;
      at = start + stretch;
      if (at + needle.length >= bytes.length) return bytes.indexOf(needle, start);
      const found = bytes.subarray(start, at + needle.length).indexOf(needle);
      if (found >= 0) return start + found;
    }
  };
}

export function startsWith(bytes: Buffer, prefix: ArrayLike<number>, at = 0): boolean {
  for (let i = 0; i < prefix.length; i++) if (bytes[at + i] !== prefix[i]) return false;
  return true;
}

export function isSpace(byte: number): boolean {
  return byte === SPACE || byte === LF || byte === CR || byte === TAB;
}

/** Where the range ends once the white space at its end is left out. */
export function trimmedEnd(bytes: Buffer, start: number, end: number): number {
  let at = end;
  while (at > start && isSpace(bytes[at - 1])) at--;
  return at;
}

/** The position after the next line feed, or the end of the bytes. */
export function nextLine(bytes: Buffer, from: number): number {
  return bytes.indexOf(LF, from) + 1 || bytes.length;
}

/** Trims ASCII white space only: in a byte string, `trim` would also eat 0xA0, half of many UTF-8 characters. */
export function trimBytes(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && isSpace(text.charCodeAt(start))) start++;
  while (end > start && isSpace(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Whether the first bytes have control characters that text has not. */
export function looksBinary(start: Buffer): boolean {
  return /[\0-\x08\x0e-\x1a]/.test(start.toString('latin1', 0, 512));
}
