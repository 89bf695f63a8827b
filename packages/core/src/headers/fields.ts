import { trimBytes } from '../bytes/search.js';
import { decodeWords } from './encoded-words.js';

export interface Field {
  /** In lower case. Empty for a line that is no header field. */
  key: string;
  /** The field's lines as they came, line ends included, one character a byte. */
  raw: string;
}

/** The unfolded value, as a byte string. */
export function fieldValue({ raw }: Field): string {
  const value = trimBytes(raw.slice(raw.indexOf(':') + 1));
  if (!value.includes('\n')) return value;
  // A fold counts as one space however it is indented, and whatever a careless save left at the line's end.
  return value.split('\n').map(trimBytes).join(' ');
}

/** The first field of that name: where a field is repeated, mail programs mostly go by the first. */
export function rawHeader(fields: readonly Field[], key: string): string | undefined {
  for (let at = 0; at < fields.length; at++) if (fields[at].key === key) return fieldValue(fields[at]);
  return undefined;
}

export function decodedHeader(fields: readonly Field[], key: string, hint?: string): string | undefined {
  const raw = rawHeader(fields, key);
  return raw === undefined ? undefined : decodeWords(raw, hint);
}

/** Without its angle brackets. */
export function contentIdIn(fields: readonly Field[]): string | undefined {
  return rawHeader(fields, 'content-id')?.replace(/^<|>$/g, '');
}

export function countOf(fields: readonly Field[], key: string): number {
  let count = 0;
  for (let at = 0; at < fields.length; at++) if (fields[at].key === key) count++;
  return count;
}
