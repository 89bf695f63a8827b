// Stands for `node:buffer` in the build for browsers. The `buffer` package has Buffer, but makes views, text and
// searches a byte at a time, and those are most of our work.

import { Buffer as Polyfill } from 'buffer/index.js';

const { prototype } = Polyfill as unknown as typeof globalThis.Buffer;
const { toString: slowText, indexOf: slowSearch } = prototype;
const strictUtf8 = new TextDecoder('utf-8', { fatal: true });
const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });
const utf16 = new TextDecoder('utf-16le');
/** Up to here, a call with each byte as an argument is quicker than a decoder. */
const SHORT_TEXT = 256;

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
  if (encoding !== 'latin1') return slowText.call(this, encoding, start, end);
  // TextDecoder's own latin1 is windows-1252.
  return bytes.length <= SHORT_TEXT
    ? String.fromCharCode.apply(undefined, bytes as unknown as number[])
    : utf16.decode(new Uint16Array(bytes));
};

prototype.indexOf = function (this: Uint8Array, value: unknown, from: unknown = 0, encoding?: BufferEncoding): number {
  if (typeof from !== 'number' || from < 0) return slowSearch.call(this, value, from, encoding);
  const find = (byte: number, at: number): number => Uint8Array.prototype.indexOf.call(this, byte, at);
  if (typeof value === 'number') return find(value & 0xff, from);
  const needle = typeof value === 'string' ? Polyfill.from(value, encoding) : (value as Uint8Array);
  if (needle.length === 0) return Math.min(from, this.length);
  for (let at = find(needle[0], from); at >= 0; at = find(needle[0], at + 1)) {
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
