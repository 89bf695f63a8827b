// Unnamed text: the next file's description or, with -t, a file. Either way, files may be encoded in it.

import type { Chunks } from '../bytes/chunks.js';
import { drain } from '../bytes/chunks.js';
import { readAt } from '../bytes/stored.js';
import { TempFile } from '../bytes/temp-file.js';
import { notice } from '../errors.js';
import type { Item, TextItem } from '../formats/format.js';
import { filesInText, TextOpener } from '../formats/inline/search.js';
import { warn, warnAbout } from '../formats/scope.js';
import type { MessageState, Step } from './extraction.js';
import { extractFile } from './file.js';

export async function* extractText(text: TextItem, message: MessageState): Step {
  const { scope, body, setting } = text;
  const { options } = message.extraction;
  const isPlain = /^text\/(plain|rfc822-headers)$/i.test(text.type) || setting.isPlainMessage;
  if (options.text === 'is-always-file' || (options.text === 'is-file' && !setting.isPlainMessage)) {
    return yield* extractFile({ ...text, opener: isPlain ? new TextOpener(setting) : 'none' }, message, 'text');
  }
  // Of several texts in a row, the first describes the next file.
  const prose = message.description && !setting.isPlainMessage ? undefined : new TempFile();
  const { fileCount } = message;
  try {
    if (isPlain) yield* filesInText(scope, body, setting, { prose });
    else if (prose) for await (const chunk of body) prose.tryAppend(chunk);
    else await (text.skip?.() ?? drain(body));
    if (text.problems && !scope.isReturned) warnAbout(scope, undefined, text.problems);
    if (setting.isWhole || message.description) return;
    // Text that was nothing but encoded files describes nothing.
    if (prose && message.fileCount > fileCount && readAt(prose, 0, 1024).toString().trim() === '') return;
    if (prose?.failure) warn(scope, notice('malformed', `a description is left out: ${prose.failure.message}`));
    else message.description = prose;
  } finally {
    if (message.description !== prose) prose?.close();
  }
}

export async function replaceDescription(message: MessageState, body: Chunks | undefined): Promise<void> {
  message.dropDescription();
  if (body) message.description = await TempFile.of(body);
}

export async function* extractEncoded({ scope, body, setting = {} }: Extract<Item, { kind: 'encoded' }>): Step {
  yield* filesInText(scope, body, setting);
}
