import { host } from '#host';
import { abortable } from '../bytes/abortable.js';
import { asBuffer, CHUNK_SIZE, type Chunks, END, pauseIfDue } from '../bytes/chunks.js';
import { chunksOf, storedBytes } from '../bytes/stored.js';
import { MpackError } from '../errors.js';
import type { Folder, OpenInput } from './opened.js';

/** Bytes, a Blob or File, or a stream of them such as a Node or web readable. */
export type Data = Uint8Array | ArrayBuffer | Blob | AsyncIterable<Uint8Array>;

/** A path, a mail server's URL, or data. With a `label` for warnings to name, it may also be an open file descriptor, such as 0. */
export type Input = string | Data | { label: string; path: string } | { label: string; data: Data | number };

const LONGEST_PATH = 4096;

/** Not by `instanceof`, which fails for one from another frame, and would make Node load its own. */
function isBlob(data: unknown): data is Blob {
  return typeof (data as Blob | undefined)?.stream === 'function' && typeof (data as Blob).size === 'number';
}

function isLabelled(input: Input): input is Extract<Input, { label: string }> {
  return typeof input === 'object' && input !== null && 'label' in input;
}

export function isServerUrl(input: Input): input is string {
  return typeof input === 'string' && /^(imap|pop3)s?:\/\//i.test(input);
}

/** Other libraries take mail as a string. As a path it could only fail, with all of it in the error. */
export function looksLikeMail(input: Input): boolean {
  return (
    typeof input === 'string' && (input.length > LONGEST_PATH || /^\s*(From |[\w-]+:).*[\r\n]|\n[\w-]+: /.test(input))
  );
}

/** The name of a File. */
export function ownNameOf(input: Input): string | undefined {
  const data = isLabelled(input) && 'data' in input ? input.data : input;
  return isBlob(data) ? (data as { name?: string }).name || undefined : undefined;
}

export function labelOf(input: Input): string {
  // People leave an @ or a slash in a password unescaped, and a parameter may be a secret too.
  if (typeof input === 'string' && /^(imap|pop)\w*:\//i.test(input))
    return input.replace(/(:\/[^:]*):.*@/s, '$1@').replace(/\?.*/s, '');
  if (typeof input === 'string') return looksLikeMail(input) ? 'input' : input;
  return isLabelled(input) ? input.label : (ownNameOf(input) ?? 'input');
}

export function pathOf(input: Input): string | undefined {
  if (typeof input === 'string') return input;
  return isLabelled(input) && 'path' in input ? input.path : undefined;
}

/** The last part of a path. */
export function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** A Node stream that fails before its turn would end the process. With a listener, it fails when it is read. */
export function deferStreamErrors(inputs: readonly (Input | undefined)[]): void {
  for (const input of inputs) {
    const data = input && isLabelled(input) && 'data' in input ? input.data : input;
    (data as Partial<NodeJS.EventEmitter> | undefined)?.on?.('error', () => {});
  }
}

/** Bytes that are all there would never let a timer, and so a signal, have its turn. */
async function* inTurns(bytes: Buffer, signal: AbortSignal | undefined): Chunks {
  for (let at = 0; at < bytes.length; at += CHUNK_SIZE) {
    await pauseIfDue();
    signal?.throwIfAborted();
    yield bytes.subarray(at, at + CHUNK_SIZE);
  }
}

/** Safari cannot iterate over a web stream. */
function iteratorOf(data: unknown): AsyncIterator<Uint8Array> | undefined {
  const stream = data as Partial<AsyncIterable<Uint8Array> & ReadableStream<Uint8Array>> | undefined;
  const iterator = stream?.[Symbol.asyncIterator]?.();
  const reader = iterator ? undefined : stream?.getReader?.();
  if (!reader) return iterator;
  return {
    next: () => reader.read() as Promise<IteratorResult<Uint8Array>>,
    return: () => reader.cancel().then(() => END),
  };
}

async function* readStream(stream: AsyncIterator<Uint8Array>, label: string, signal?: AbortSignal): Chunks {
  for (;;) {
    const next = await abortable(stream.next(), signal).catch((error: unknown) => {
      if (signal?.aborted || error instanceof MpackError) throw error;
      throw new MpackError('read', `${label}: ${host.reasonOf(error)}`, { cause: error });
    });
    if (next.done) return;
    yield* inTurns(asBuffer(next.value), signal);
  }
}

function openData(data: Data, label: string, signal?: AbortSignal): OpenInput {
  if (ArrayBuffer.isView(data) || /ArrayBuffer/.test(Object.prototype.toString.call(data))) {
    const bytes = ArrayBuffer.isView(data) ? asBuffer(data) : Buffer.from(data as ArrayBuffer);
    return { label, size: bytes.length, chunks: inTurns(bytes, signal), stored: storedBytes(bytes), close: () => {} };
  }
  const blob = isBlob(data) ? data : undefined;
  const [name, stored] = [ownNameOf(data), blob && host.storedBlob?.(blob, label)];
  if (stored) return { label, name, size: stored.size, chunks: chunksOf(stored), stored, close: () => {} };
  const stream = iteratorOf(blob?.stream() ?? data);
  if (!stream) throw new MpackError('usage', `${label}: expected a path, bytes, a Blob or a stream of bytes`);
  return {
    label,
    name,
    size: blob?.size ?? 0,
    chunks: readStream(stream, label, signal),
    close: () => void stream.return?.().catch(() => {}),
  };
}

export async function openInput(input: Input, signal?: AbortSignal): Promise<OpenInput | Folder> {
  const label = labelOf(input);
  const path = pathOf(input);
  if (isServerUrl(input as Input)) throw new MpackError('usage', `${label}: a file is needed here, not a mail server`);
  if (path === '') throw new MpackError('read', 'an empty name was given in place of a file');
  if (looksLikeMail(input)) {
    return host.openPath(path as string, label, signal).catch(() => {
      const cure = 'give its bytes, as from new TextEncoder().encode(text)';
      throw new MpackError('read', `${label}: a string is taken for a path, and this one looks like mail; ${cure}`);
    });
  }
  if (path !== undefined) return host.openPath(path, label, signal);
  const data = (isLabelled(input) ? (input as { data: Data | number }).data : input) as Data | number;
  if (typeof data !== 'number' || !isLabelled(input)) return openData(data as Data, label, signal);
  return host.openDescriptor(data, label, signal);
}

/** For callers that have no use for a folder. */
export async function openFile(input: Input, signal?: AbortSignal): Promise<OpenInput> {
  const opened = await openInput(input, signal);
  if ('entries' in opened) throw new MpackError('read', `${labelOf(input)}: Is a directory`);
  return opened;
}

export function inputList(given: Input | readonly Input[]): readonly Input[] {
  return Array.isArray(given) ? given : [given as Input];
}
