// Apple Mail's store: a line with a byte count, the message, and a property list.
import { readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Chunks } from '../bytes/chunks.js';
import { nextLine } from '../bytes/search.js';
import type { ByteWindow } from '../bytes/window.js';
import { entryAt } from '../node/disk/io.js';

const LONGEST_PLIST = 64 * 1024;

export function isEmlx(start: string): boolean {
  return /^\d{1,12} *\r?\n(From |[\w-]{1,80}:)/.test(start);
}

/** The property list is found by its looks, because the count is wrong once the line ends have been converted. */
export async function* emlxMessage(window: ByteWindow): Chunks {
  window.take(nextLine(window.bytes, 0));
  while (await window.fill(2 * LONGEST_PLIST)) yield window.take(window.bytes.length - LONGEST_PLIST);
  const { bytes } = window;
  const plist = bytes.lastIndexOf('<?xml');
  const hasPlist = plist >= 0 && bytes.toString('latin1', plist).trimEnd().endsWith('</plist>');
  yield window.take(hasPlist ? plist : bytes.length);
}

/**
 * Where the store keeps a part that it took out of `Messages/N.partial.emlx`: the one file in `Attachments/N/PART/`.
 * Nothing from the message goes into the path, and no link is followed.
 */
export function detachedPartPath(emlxPath: string, part: string, name: string | undefined): string | undefined {
  const number = /^(\d+)(\.partial)?\.emlx$/.exec(basename(emlxPath))?.[1];
  if (!number) return undefined;
  let folder = join(dirname(emlxPath), '..');
  for (const step of ['Attachments', number, part]) {
    folder = join(folder, step);
    if (!entryAt(folder)?.isDirectory()) return undefined;
  }
  const files = readdirSync(folder, { withFileTypes: true }).filter(
    (entry) => entry.isFile() && entry.name !== '.DS_Store',
  );
  const file = files.find((entry) => entry.name.normalize('NFC') === name) ?? files[0];
  return file && join(folder, file.name);
}
