// Stands for `node:buffer` in the build for browsers. The `buffer` package has Buffer, but makes views, text and
// searches a byte at a time, and those are most of our work.

import { Buffer as Polyfill } from 'buffer/index.js';

const { prototype } = Polyfill as unknown as typeof globalThis.Buffer;
const { toString: slowText, indexOf: slowSearch } = prototype;
const strictUtf8 = new TextDecoder('utf-8', { fatal: true });
const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });
const western = new TextDecoder('windows-1252');
const utf16 = new TextDecoder('utf-16le');
/** Up to here, a call with each byte as an argument is quicker than a decoder. */
const SHORT_TEXT = 256;

/** Up to here, looking at each byte is quicker than making a view of words. */
const SHORT_SEARCH = 96;

function latin1Of(bytes: Uint8Array): string {
  if (bytes.length <= SHORT_TEXT) return String.fromCharCode.apply(undefined, bytes as unknown as number[]);
  // No decoder reads true Latin-1. This one differs only where it gives characters above U+00FF.
  const text = western.decode(bytes);
  return /[^\0-\xff]/.test(text) ? utf16.decode(new Uint16Array(bytes)) : text;
}

/** Looks at eight bytes at a time, where the browser's own `indexOf` looks at one. */
function findByte(bytes: Uint8Array, byte: number, from: number): number {
  const { length } = bytes;
  let at = from;
  for (const end = Math.min(length, from + SHORT_SEARCH); at < end; at++) if (bytes[at] === byte) return at;
  if (at + SHORT_SEARCH < length) {
    at -= (bytes.byteOffset + at) % 4;
    const words = new Int32Array(bytes.buffer, bytes.byteOffset + at, Math.floor((length - at) / 4));
    const pattern = Math.imul(byte, 0x01010101);
    let index = 0;
    for (; index + 1 < words.length; index += 2) {
      const one = words[index] ^ pattern;
      const two = words[index + 1] ^ pattern;
      // A zero byte is the only one whose top bit is set by taking 1 from it.
      if ((((one - 0x01010101) & ~one) | ((two - 0x01010101) & ~two)) & 0x80808080) break;
    }
    at += index * 4;
  }
  for (; at < length; at++) if (bytes[at] === byte) return at;
  return -1;
}

function viewOf(bytes: Uint8Array, start = 0, end = bytes.length): Uint8Array {
  const place = (at: number): number => (at < 0 ? Math.max(0, bytes.length + at) : Math.min(at, bytes.length));
  return new Uint8Array(bytes.buffer, bytes.byteOffset + place(start), Math.max(0, place(end) - place(start)));
}

prototype.subarray = function (this: Uint8Array, start?: number, end?: number): Uint8Array {
  return Object.setPrototypeOf(viewOf(this, start, end), prototype);
};

prototype.toString = function (this: Uint8Array, encoding = 'utf8', start = 0, end = this.length): string {
  const bytes = viewOf(this, Math.max(0, start), Math.max(0, end));
  if (encoding === 'utf8') return utf8.decode(bytes);
  return encoding === 'latin1' ? latin1Of(bytes) : slowText.call(this, encoding, start, end);
};

prototype.indexOf = function (this: Uint8Array, value: unknown, from: unknown = 0, encoding?: BufferEncoding): number {
  if (typeof from !== 'number' || from < 0) return slowSearch.call(this, value, from, encoding);
  if (typeof value === 'number') return findByte(this, value & 0xff, from);
  const needle = typeof value === 'string' ? Polyfill.from(value, encoding) : (value as Uint8Array);
  if (needle.length === 0) return Math.min(from, this.length);
  for (let at = findByte(this, needle[0], from); at >= 0; at = findByte(this, needle[0], at + 1)) {
    let count = 1;
    while (count < needle.length && this[at + count] === needle[count]) count++;
    if (count === needle.length) return at;
  }
  return -1;
};

export const Buffer: typeof Polyfill = Polyfill;

export function isAscii(bytes: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; at++) if (bytes[at] > 0x7f) return false;
  return true;
}

export function isUtf8(bytes: Uint8Array): boolean {
  try {
    strictUtf8.decode(bytes);
    return true;
  } catch {
    return false;
  }
}
