// Looks for files that are encoded in a text. Most text has none, so the code for each kind is loaded when it is met.

import type { Chunks } from '../../bytes/chunks.js';
import { tap } from '../../bytes/chunks.js';
import { chunksOf, readAt } from '../../bytes/stored.js';
import type { TempFile } from '../../bytes/temp-file.js';
import { peek } from '../../bytes/window.js';
import type { Item, Opener, TextSetting } from '../format.js';
import type { Scope } from '../scope.js';
import { numbering } from '../scope.js';
import { MarkerFinder } from './markers.js';
import { labelFromSubject } from './piece-labels.js';

const LONGEST_PIECE_DESCRIPTION = 1024 * 1024;

function finderFor(
  { subject, isWhole, lacksHeader, isPlainMessage, isJoined }: TextSetting,
  isClassic: boolean,
): MarkerFinder {
  return new MarkerFinder({
    label: subject === undefined ? undefined : labelFromSubject(subject),
    isJoined,
    findsPieces: subject !== undefined || isPlainMessage,
    findsMime: isWhole || lacksHeader,
    findsPgp: !isClassic && (subject !== undefined || isPlainMessage),
  });
}

interface SearchOptions {
  /** Gets the text that is not part of any file. */
  prose?: TempFile;
  /** Numbers the files, where several texts share one part number. */
  next?: () => Scope;
  /** One that has already read the start of the text. */
  finder?: MarkerFinder;
}

/** Yields the files in a text, reads it to its end, and returns how many there were. */
export async function* filesInText(
  scope: Scope,
  text: Chunks,
  setting: TextSetting,
  options: SearchOptions = {},
): AsyncGenerator<Item, number> {
  const { prose, next: nextScope = numbering(scope), finder = finderFor(setting, scope.message.isClassic) } = options;
  const window = await peek(text, 1);
  let count = 0;
  const next = (): Scope => {
    count++;
    return nextScope();
  };
  for (;;) {
    for await (const chunk of finder.prose(window)) prose?.tryAppend(chunk);
    const { marker, label } = finder;
    if (!marker) break;
    if (marker.kind === 'yenc') {
      const { yencItems } = await import('./yenc.js');
      yield* yencItems(next(), window, marker.keywords);
    } else if (label && label.number > 0 && ['uuencode', 'binhex', 'continuation'].includes(marker.kind)) {
      const above = prose ? readAt(prose, 0, LONGEST_PIECE_DESCRIPTION).toString('latin1') : '';
      const { textPiece } = await import('./split-text.js');
      yield* textPiece(count === 0 ? scope : next(), label, marker, window, above);
      return count;
    } else {
      const { blockItems } = await import('./blocks.js');
      yield* blockItems(next, window, marker);
    }
  }
  if (finder.label?.number === 0 && count === 0 && setting.isPlainMessage && prose) {
    const { descriptionPiece } = await import('./split-text.js');
    yield descriptionPiece(scope, finder.label, prose);
  }
  return count;
}

/** For text that is extracted as a file. Only what follows its first marker is copied, which for most text is nothing. */
export function textOpener(setting: TextSetting = {}): Opener {
  const finder = finderFor({ ...setting, isWhole: false }, true);
  return {
    async *copyPart(file, copy) {
      yield* finder.prose(file);
      yield* tap(file, (chunk) => copy.tryAppend(chunk));
    },
    async *open(content, scope) {
      yield* filesInText(scope, chunksOf(content), setting, { finder });
    },
  };
}
