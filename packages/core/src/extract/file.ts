// Hands one file to the consumer, and afterwards opens it if it holds more.

import { type Chunks, drain, tap } from '../bytes/chunks.js';
import { chunksOf } from '../bytes/stored.js';
import { TempFile } from '../bytes/temp-file.js';
import { peek } from '../bytes/window.js';
import { MpackError, notice } from '../errors.js';
import { isEncrypted } from '../formats/encrypted.js';
import type { FileItem, FileLabel, Format, Opener } from '../formats/format.js';
import { SIGNATURE_LENGTH, untilDamage } from '../formats/format.js';
import { TextOpener } from '../formats/inline/files-in-text.js';
import { TNEF } from '../formats/registry.js';
import { warnAbout } from '../formats/scope.js';
import type { ExtractedPart, MessageState, Step } from './extraction.js';

/** What the consumer reads. It counts against the limits, and a consumer that stops early closes nothing. */
class Body implements AsyncIterableIterator<Buffer> {
  /** What reading threw. The walk throws it again, so that it is handled once, where the message is known. */
  error: unknown;
  isRead = false;
  private isSkipping = false;
  private readonly source: AsyncIterator<Buffer>;

  constructor(
    chunks: Chunks,
    private readonly message: MessageState,
    private readonly copy: TempFile | undefined,
  ) {
    this.source = chunks[Symbol.asyncIterator]();
  }

  async next(): Promise<IteratorResult<Buffer>> {
    const { extraction, mail } = this.message;
    if (this.error) throw this.error;
    try {
      const next = await this.source.next();
      this.isRead = next.done === true;
      if (next.done) return next;
      extraction.options.signal?.throwIfAborted();
      mail.location.meter.produce(next.value.length);
      if (!this.isSkipping) extraction.countOutput(next.value.length);
      this.copy?.tryAppend(next.value);
      return next;
    } catch (error) {
      this.error = error;
      throw error;
    }
  }

  skipRest(): Promise<number> {
    this.isSkipping = true;
    return drain(this);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}

function openerFor(file: FileLabel, start: Buffer, formats: readonly Format[]): Opener | undefined {
  const format = formats.find((each) => each.matches(file, start));
  return format ?? (file.type.toLowerCase() === 'text/plain' ? new TextOpener() : undefined);
}

/** A signature on a file, such as release.tar.asc, is a file like any other. */
function isMailSignature({ isSignature, name, type }: Omit<FileItem, 'kind'>): boolean {
  if (isSignature) return true;
  return /(pgp|pkcs7)-signature$/i.test(type)
    ? /^(smime\.p7s|signature\.asc|)$/i.test(name ?? '')
    : name === 'smime.p7s';
}

/** Opens a wrapper first, and hands it over only if something in it was not got out. */
async function* unwrap(file: Omit<FileItem, 'kind'>, opener: Opener, message: MessageState): Step {
  const { scope, name, type, problems = [] } = file;
  const { extraction } = message;
  const { failures, damages } = extraction;
  const copy = await TempFile.of(tap(file.body, ({ length }) => message.mail.location.meter.produce(length)));
  const wrapper = (): Step => extractFile({ ...file, body: chunksOf(copy), opener: 'none' }, message);
  const { parts } = message;
  try {
    try {
      yield* untilDamage(opener.open(copy, { ...scope, container: scope.part }, name), scope, name ?? type);
    } catch (error) {
      if (error instanceof MpackError) yield* wrapper();
      throw error;
    }
    const isLoss = extraction.failures > failures || extraction.damages > damages || problems.some(({ lost }) => lost);
    // Signed data with nothing in it is a certificate, and so is a file.
    if (isLoss || (message.parts === parts && opener !== TNEF)) yield* wrapper();
  } finally {
    copy.close();
  }
}

export async function* extractFile(
  file: Omit<FileItem, 'kind'>,
  message: MessageState,
  role: ExtractedPart['role'] = 'file',
): Step {
  const { scope, type, charset, fields, naming, isShown = role === 'text', problems = [] } = file;
  const { extraction } = message;
  const window = await peek(file.body, SIGNATURE_LENGTH);
  const start = window.bytes.subarray(0, SIGNATURE_LENGTH);
  if (isEncrypted(start, type)) problems.push(notice('encrypted', 'is encrypted, and is saved as it is'));
  const opener =
    file.opener === 'none' || message.isClassic
      ? undefined
      : (file.opener ?? openerFor(file, start, extraction.options.formats));
  if (extraction.options.tidy && isMailSignature(file)) return void (await drain(window));
  if (extraction.options.tidy && opener?.isWrapper?.(file))
    return yield* unwrap({ ...file, body: window }, opener, message);
  const description = role === 'file' && naming !== 'extra' ? message.description : undefined;
  if (description) message.description = undefined;
  // The consumer reads the file first, so what is to be opened afterwards is copied on the way.
  const copy = opener && new TempFile();
  try {
    const body = opener?.copyPart
      ? new Body(opener.copyPart(window, copy as TempFile), message, undefined)
      : new Body(window, message, copy);
    const name = opener?.wrapperName?.(file.name) ?? file.name;
    const part: ExtractedPart = {
      kind: 'part',
      role,
      message,
      scope,
      type,
      name,
      charset,
      fields,
      body,
      start,
      description,
      naming,
      isShown,
    };
    extraction.fileCount++;
    try {
      yield part;
      if (!body.isRead) await body.skipRest();
    } finally {
      // Also when the consumer, having read this file, asks for no more.
      if (problems.length > 0 && body.isRead && (!part.isUnwanted || opener))
        warnAbout(scope, part.savedAs ?? name, problems);
    }
    if (part.isUnwanted) extraction.unwantedCount++;
    message.hasDamagedFile ||= problems.some(({ lost }) => lost);
    if (copy?.failure) extraction.fail(copy.failure);
    else if (opener && copy?.size)
      yield* untilDamage(opener.open(copy, { ...scope, container: scope.part }, file.name), scope, file.name ?? type);
  } finally {
    copy?.close();
    description?.close();
  }
}
