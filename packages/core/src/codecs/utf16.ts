import type { Codec } from './codec.js';
export function utf16ToUtf8(isBigEndian = false): Codec {
  const decoder = new TextDecoder(isBigEndian ? 'utf-16be' : 'utf-16le');
  return {
    push: (chunk) => Buffer.from(decoder.decode(chunk, { stream: true })),
    end: () => Buffer.from(decoder.decode()),
  };
}
