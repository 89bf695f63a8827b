// From one input to what it holds, recognised by content alone.
import { type Chunks, tap } from '../bytes/chunks.js';
import { nextLine } from '../bytes/search.js';
import type { Stored } from '../bytes/stored.js';
import { type ByteWindow, peek } from '../bytes/window.js';
import type { Report } from '../errors.js';
import type { Container } from '../formats/format.js';
import { containerFor } from '../formats/registry.js';
import type { ExpansionMeter } from '../limits.js';
import {
  asPlainText,
  START_LENGTH,
  skipTitle,
  startOf,
  startsWithHeader,
  withHeaderFromBottom,
} from '../mime/as-saved.js';
import { gunzip, isGzip } from './compression/gzip.js';
import { emlxMessage, isEmlx } from './emlx.js';
import { unquoteFrom } from './mbox/from-quoting.js';
import { readMbox } from './mbox/reader.js';
import { identifyNonMail, looksBinary } from './not-mail.js';

export type Held =
  | { kind: 'message'; chunks: Chunks; number?: number; isEmlx?: boolean }
  /** Text without a header, which may still have files in it. */
  | { kind: 'text'; chunks: Chunks; isBinary: boolean }
  | { kind: 'container'; container: Container; chunks: Chunks; stored?: Stored }
  | { kind: 'empty' }
  | { kind: 'other'; description: string };

/** The input's bytes, inflated if they are gzipped, with their start in view. */
export async function inflated(
  chunks: Chunks,
  meter: ExpansionMeter,
  report: Report,
): Promise<{ window: ByteWindow; wasGzip: boolean }> {
  const window = await peek(chunks, START_LENGTH);
  if (!isGzip(window.bytes)) return { window, wasGzip: false };
  const plain = tap(gunzip(window, report), (chunk) => meter.produce(chunk.length));
  return { window: await peek(plain, START_LENGTH), wasGzip: true };
}

export async function* messagesIn(
  bytes: Chunks,
  seekable: Stored | undefined,
  meter: ExpansionMeter,
  report: Report,
): AsyncGenerator<Held> {
  const { window: raw, wasGzip } = await inflated(bytes, meter, report);
  const stored = wasGzip ? undefined : seekable;
  if (!startsWithHeader(startOf(raw, 256))) {
    const container = containerFor(raw.bytes);
    if (container) return yield { kind: 'container', container, chunks: raw, stored };
  }
  const window = await asPlainText(raw);
  const start = startOf(window, 256);
  if (isEmlx(start)) {
    const message = await peek(emlxMessage(window), START_LENGTH);
    if (startOf(message, 5) === 'From ') message.take(nextLine(message.bytes, 0));
    return yield { kind: 'message', chunks: message, isEmlx: true };
  }
  if (!start.startsWith('From ')) {
    const description = startsWithHeader(start)
      ? undefined
      : await identifyNonMail(window.bytes.subarray(0, START_LENGTH));
    if (description) return yield { kind: 'other', description };
    const reordered = await withHeaderFromBottom(window, window === raw && raw.offset === 0 ? stored : undefined);
    if (reordered) return yield { kind: 'message', chunks: reordered };
  }
  if (!skipTitle(window)) {
    const isEmpty = window.bytes.length < START_LENGTH && startOf(window).trim() === '';
    return yield isEmpty ? { kind: 'empty' } : { kind: 'text', chunks: window, isBinary: looksBinary(window.bytes) };
  }
  if (startOf(window, 5) !== 'From ' || /^From +:/.test(startOf(window, 16)))
    return yield { kind: 'message', chunks: window };
  let number = 0;
  for await (const message of readMbox(window)) {
    const chunks = unquoteFrom(message.raw, () => message.contentLength !== undefined);
    yield { kind: 'message', chunks, number: ++number };
  }
}
