import { host } from '#host';
import { abortable } from '../bytes/abortable.js';
import { asBuffer, CHUNK_SIZE, type Chunks, chunksFrom } from '../bytes/chunks.js';
import { storedBytes } from '../bytes/stored.js';
import { MpackError } from '../errors.js';
import type { Folder, OpenInput } from './opened.js';

/** Bytes, or a stream of them such as a Node or web readable. */
export type Data = Uint8Array | AsyncIterable<Uint8Array>;

/** A path, a mail server's URL, or data. With a `label` for warnings to name, it may also be an open file descriptor, such as 0. */
export type Input = string | Data | { label: string; path: string } | { label: string; data: Data | number };

function isLabelled(input: Input): input is Extract<Input, { label: string }> {
  return typeof input === 'object' && input !== null && 'label' in input;
}

export function isServerUrl(input: Input): input is string {
  return typeof input === 'string' && /^(imap|pop3)s?:\/\//i.test(input);
}

export function labelOf(input: Input): string {
  // People leave an @ or a slash in a password unescaped, and a parameter may be a secret too.
  if (isServerUrl(input as Input)) return `${input}`.replace(/(\/\/[^:]*):.*@/s, '$1@').replace(/\?.*/s, '');
  if (typeof input === 'string') return input;
  return isLabelled(input) ? input.label : 'input';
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

async function* readStream(stream: AsyncIterator<Uint8Array>, label: string, signal?: AbortSignal): Chunks {
  for (;;) {
    const next = await abortable(stream.next(), signal).catch((error: unknown) => {
      if (signal?.aborted || error instanceof MpackError) throw error;
      throw new MpackError('read', `${label}: ${host.reasonOf(error)}`, { cause: error });
    });
    if (next.done) return;
    const bytes = asBuffer(next.value);
    if (bytes.length > CHUNK_SIZE) yield* chunksFrom(bytes);
    else if (bytes.length > 0) yield bytes;
  }
}

function openData(data: Data, label: string, signal?: AbortSignal): OpenInput {
  if (data instanceof Uint8Array) {
    const bytes = asBuffer(data);
    return { label, size: bytes.length, chunks: chunksFrom(bytes), stored: storedBytes(bytes), close: () => {} };
  }
  if (typeof data?.[Symbol.asyncIterator] !== 'function') {
    throw new MpackError('usage', `${label}: expected a path, a Uint8Array or an async iterable of them`);
  }
  const stream = data[Symbol.asyncIterator]();
  return {
    label,
    size: 0,
    chunks: readStream(stream, label, signal),
    close: () => void stream.return?.().catch(() => {}),
  };
}

export async function openInput(input: Input, signal?: AbortSignal): Promise<OpenInput | Folder> {
  const label = labelOf(input);
  const path = pathOf(input);
  if (isServerUrl(input as Input)) throw new MpackError('usage', `${label}: a file is needed here, not a mail server`);
  if (path === '') throw new MpackError('read', 'an empty name was given in place of a file');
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
