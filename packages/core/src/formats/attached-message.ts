// A message inside a message.

import type { Chunks } from '../bytes/chunks.js';
import { nextLine } from '../bytes/search.js';
import { chunksOf } from '../bytes/stored.js';
import { peek } from '../bytes/window.js';
import { asPlainText, START_LENGTH, skipTitle, startOf } from '../mime/as-saved.js';
import { FIELD } from '../mime/header-reader.js';
import type { Format, Item, Opener } from './format.js';
import type { Scope } from './scope.js';

/** QUIRK: it is often a saved file, with all that saving does, or has an mbox From line above its header. */
export async function attachedMessage(scope: Scope, chunks: Chunks, isWhole = false): Promise<Item> {
  const body = await asPlainText(await peek(chunks, START_LENGTH));
  if (skipTitle(body) && /^From [^:]/.test(startOf(body, 8))) body.take(nextLine(body.bytes.subarray(0, 1024), 0));
  const isAttached = scope.isAttached || scope.container !== undefined;
  return { kind: 'message', scope: { ...scope, depth: scope.depth + 1, isAttached }, body, isWhole };
}

/** For a file whose type says that it is a message. */
export const ATTACHED_MESSAGE: Opener = {
  async *open(content, scope) {
    yield await attachedMessage(scope, chunksOf(content));
  },
};

export const SAVED_MESSAGE: Format = {
  matches({ name = '' }, start) {
    if (!/(^|\.)eml$/i.test(name)) return false;
    const text = start.toString('latin1');
    return FIELD.test(text) || /^(From |\xef\xbb\xbf|\xff\xfe|\s)/.test(text);
  },
  async *open(content, scope) {
    const window = await asPlainText(await peek(chunksOf(content), START_LENGTH));
    if (skipTitle(window)) yield await attachedMessage(scope, window);
  },
};
