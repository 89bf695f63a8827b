// A file's name or an argument need not be UTF-8. As in Python, each of its 8-bit bytes then travels in the string
// as a lone surrogate, U+DC80 to U+DCFF.
import { isUtf8 } from 'node:buffer';

export function textOfBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString('latin1').replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(0xdc00 + byte.charCodeAt(0)));
}

export function bytesOfText(text: string): Buffer {
  const byteOf = (character: string): Buffer =>
    character.isWellFormed() || character < '\udc80' || character > '\udcff'
      ? Buffer.from(character)
      : Buffer.of(character.charCodeAt(0));
  return Buffer.concat([...text].map(byteOf));
}

/** The path as the file system has it. */
export function systemPath(path: string): string | Buffer {
  return path.isWellFormed() ? path : bytesOfText(path);
}

export function isAsciiText(text: string): boolean {
  return Buffer.byteLength(text) === text.length;
}

/** The composed form, which is what people type. ASCII skips Unicode's tables, which are slow to load. */
export function composed(text: string): string {
  return isAsciiText(text) ? text : text.toWellFormed().normalize('NFC');
}

/** Most names are like this, and no repair or rule for safe names changes them. */
export function isPlainName(name: string): boolean {
  return /^\w[\w.-]*\.[A-Za-z0-9]{1,8}$/.test(name);
}
