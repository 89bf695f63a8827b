// An input that is one message.

import type { Chunks } from '../bytes/chunks.js';
import { EMPTY } from '../bytes/chunks.js';
import { ByteWindow } from '../bytes/window.js';
import { regularView } from './header-view.js';
import type { Frame, Location, Mailbox, MailboxMessage } from './mailbox.js';
import { StreamedMessage } from './streamed-message.js';

async function* only(
  location: Location,
  chunks: Chunks,
  frame: Omit<Frame, 'stored'> | undefined,
): AsyncGenerator<MailboxMessage> {
  yield await StreamedMessage.of(location, chunks, { frame });
}

export function oneMessage(location: Location, chunks: Chunks, isRewritable: boolean, opening = EMPTY): Mailbox {
  const frame = isRewritable ? { opening, closing: () => EMPTY } : undefined;
  const view = chunks instanceof ByteWindow ? regularView(chunks, location.limits) : undefined;
  return {
    format: isRewritable ? 'a message' : 'a message with its header at the bottom',
    isRewritable,
    messages: () => (view ? [new StreamedMessage(location, chunks, view, { frame })] : only(location, chunks, frame)),
  };
}
