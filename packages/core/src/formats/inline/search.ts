// Looks for files that are encoded in a text. Most text is short and has none, which one pattern can tell; only
// other text needs the search line by line.

import type { Chunks } from '../../bytes/chunks.js';
import { tap } from '../../bytes/chunks.js';
import type { Stored } from '../../bytes/stored.js';
import { chunksOf } from '../../bytes/stored.js';
import type { TempFile } from '../../bytes/temp-file.js';
import { type ByteWindow, peek } from '../../bytes/window.js';
import type { Item, Items, Opener, TextSetting } from '../format.js';
import type { Scope } from '../scope.js';
import type { SearchOptions } from './files-in-text.js';
import type { MarkerFinder } from './markers.js';

const SHORT_TEXT = 32 * 1024;

// Between them, these match every subject and line in which markers.ts can find something.
const NUMBERED_SUBJECT = /\d {0,3}[/op-]/i;
const FILE_OR_LABEL =
  /[\r\n](?:begin|=ybegin |:[!-r]{20}|-----BEGIN PGP|section \d|POST V|File: |\[.*(?:Section|part)|X-File-Name: )/;
const MIME_START = /[\r\n](?:content-|mime-version:)/i;

/** Whether a whole text surely has nothing encoded in it. */
export function hasNoFiles(bytes: Buffer, setting: TextSetting): boolean {
  if (NUMBERED_SUBJECT.test(setting.subject ?? '')) return false;
  // A pattern that starts with a character is searched for much faster than one that starts with ^.
  const text = `\n${bytes.toString('latin1')}`;
  const findsMime = setting.isWhole || setting.lacksHeader || setting.startsAsMessage;
  return !FILE_OR_LABEL.test(text) && !(findsMime && MIME_START.test(text));
}

async function isPlainProse(window: ByteWindow, setting: TextSetting): Promise<boolean> {
  return !(await window.fill(SHORT_TEXT)) && hasNoFiles(window.bytes, setting);
}

/** Yields the files in a text, reads it to its end, and returns how many there were. */
export async function* filesInText(
  scope: Scope,
  text: Chunks,
  setting: TextSetting,
  options: SearchOptions = {},
): AsyncGenerator<Item, number> {
  const window = await peek(text, 1);
  if (!(await isPlainProse(window, setting))) {
    return yield* (await import('./files-in-text.js')).searchText(scope, window, setting, options);
  }
  const prose = window.take(window.bytes.length);
  options.prose?.tryAppend(prose);
  return 0;
}

/** For text that is extracted as a file. Only what follows its first marker is copied, which for most text is nothing. */
export class TextOpener implements Opener {
  private finder: MarkerFinder | undefined;

  constructor(private readonly setting: TextSetting = {}) {}

  async *copyPart(file: ByteWindow, copy: TempFile): Chunks {
    const setting = { ...this.setting, isWhole: false };
    if (await isPlainProse(file, setting)) return yield* file;
    this.finder = (await import('./files-in-text.js')).finderFor(setting, true);
    yield* this.finder.prose(file);
    yield* tap(file, (chunk) => copy.tryAppend(chunk));
  }

  async *open(content: Stored, scope: Scope): Items {
    const { searchText } = await import('./files-in-text.js');
    yield* searchText(scope, chunksOf(content), this.setting, { finder: this.finder });
  }
}
