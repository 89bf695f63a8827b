// What mail programs leave in a message in place of an attachment that they keep elsewhere, or have deleted.

import { drain } from '../../bytes/chunks.js';
import { peek } from '../../bytes/window.js';
import { damage, notice } from '../../errors.js';
import { decodedHeader } from '../../headers/fields.js';
import type { FileItem, Items } from '../format.js';
import { warnAbout } from '../scope.js';

/** In its own store Apple Mail has the part's decoded bytes in a file nearby. An export has only the stub. */
export async function* appleStub(stub: FileItem): Items {
  const { scope, name } = stub;
  const { openDetached } = scope.message;
  const body = await peek(stub.body, 16);
  if (body.bytes.toString('latin1', 0, 16).trim() !== '') return yield { ...stub, body };
  const file = await openDetached?.(scope.part, name);
  if (!file) {
    const words = openDetached
      ? 'is neither in the message nor in its Attachments folder'
      : 'is not in the message, as Apple Mail never downloaded it or left it out of the export';
    return warnAbout(scope, name, [damage('missing-content', words)]);
  }
  try {
    yield { ...stub, body: file.chunks, problems: [] };
  } finally {
    file.close();
  }
}

export async function* thunderbirdStub({ scope, type, name, fields = [], body }: FileItem): Items {
  await drain(body);
  const url = decodedHeader(fields, 'x-mozilla-external-attachment-url');
  const words = url
    ? `was detached by Thunderbird, and saved to ${url}`
    : 'was deleted from the message by Thunderbird';
  yield { kind: 'structure', scope, type, name, fields };
  warnAbout(scope, name?.replace(/^Deleted: /, ''), [notice('missing-content', words)]);
}
