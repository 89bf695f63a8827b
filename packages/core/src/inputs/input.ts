import { closeSync, fstatSync, open, openSync, read, readSync, statSync } from 'node:fs';
import { abortable } from '../bytes/abortable.js';
import {
  asBuffer,
  borrowBuffer,
  CHUNK_SIZE,
  type Chunks,
  chunksFrom,
  pauseIfDue,
  returnBuffer,
} from '../bytes/chunks.js';
import { systemPath } from '../bytes/raw-text.js';
import { type Stored, storedBytes } from '../bytes/stored.js';
import { errno, fileError, MpackError, onFile, reasonOf } from '../errors.js';
import { storedFile } from '../node/disk/io.js';

/** Bytes, or a stream of them such as a Node or web readable. */
export type Data = Uint8Array | AsyncIterable<Uint8Array>;

/** A path, or data. With a `label` for warnings to name, it may also be an open file descriptor, such as 0. */
export type Input = string | Data | { label: string; path: string } | { label: string; data: Data | number };

export interface OpenInput {
  label: string;
  path?: string;
  /** In bytes, or 0 if unknown. */
  size: number;
  chunks: Chunks;
  /** The same bytes, where they can be read at any position. */
  stored?: Stored;
  close(): void;
}

function isLabelled(input: Input): input is Extract<Input, { label: string }> {
  return typeof input === 'object' && input !== null && 'label' in input;
}

export function labelOf(input: Input): string {
  if (typeof input === 'string') return input;
  return isLabelled(input) ? input.label : 'input';
}

export function pathOf(input: Input): string | undefined {
  if (typeof input === 'string') return input;
  return isLabelled(input) && 'path' in input ? input.path : undefined;
}

/** A Node stream that fails before its turn would end the process. With a listener, it fails when it is read. */
export function deferStreamErrors(inputs: readonly (Input | undefined)[]): void {
  for (const input of inputs) {
    const data = input && isLabelled(input) && 'data' in input ? input.data : input;
    (data as Partial<NodeJS.EventEmitter> | undefined)?.on?.('error', () => {});
  }
}

async function* readRegular(fd: number, label: string, buffer: Buffer, signal?: AbortSignal): Chunks {
  for (;;) {
    await pauseIfDue();
    signal?.throwIfAborted();
    const count = onFile('read', label, () => readSync(fd, buffer, 0, CHUNK_SIZE, null));
    if (count === 0) return;
    yield buffer.subarray(0, count);
  }
}

/** A pipe can stall, so it is read off the main thread, where signals are still heard. */
async function* readPipe(fd: number, label: string, signal?: AbortSignal): Chunks {
  // Never given back: a read that an abort left behind may still write to it.
  const buffer = borrowBuffer();
  const attempt = (resolve: (count: number) => void, reject: (error: unknown) => void): void =>
    read(fd, buffer, 0, CHUNK_SIZE, null, (error, count) => {
      if (errno(error) === 'EAGAIN' && !signal?.aborted) setTimeout(attempt, 2, resolve, reject);
      else if (error) reject(fileError('read', label, error));
      else resolve(count);
    });
  for (;;) {
    const count = await abortable(new Promise(attempt), signal);
    if (count === 0) return;
    yield buffer.subarray(0, count);
  }
}

async function* readStream(stream: AsyncIterator<Uint8Array>, label: string, signal?: AbortSignal): Chunks {
  for (;;) {
    const next = await abortable(stream.next(), signal).catch((error: unknown) => {
      if (signal?.aborted || error instanceof MpackError) throw error;
      throw new MpackError('read', `${label}: ${reasonOf(error)}`, { cause: error });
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

function openRegular(fd: number, label: string, size: number, signal?: AbortSignal): OpenInput {
  const buffer = borrowBuffer();
  return { label, size, chunks: readRegular(fd, label, buffer, signal), close: () => returnBuffer(buffer) };
}

async function openPath(path: string, label: string, signal?: AbortSignal): Promise<OpenInput | 'folder'> {
  const stats = onFile('read', label, () => statSync(systemPath(path)));
  if (stats.isDirectory()) return 'folder';
  if (stats.isFile()) {
    const fd = onFile('read', label, () => openSync(systemPath(path), 'r'));
    const { chunks, close } = openRegular(fd, label, stats.size, signal);
    const closeAll = (): void => {
      close();
      closeSync(fd);
    };
    return { label, path, size: stats.size, chunks, stored: storedFile(fd, stats.size, label), close: closeAll };
  }
  // A socket, which is what some parents pass for a pipe, cannot be opened again by this name.
  if (path === '/dev/stdin') return { label, size: 0, chunks: readPipe(0, label, signal), close: () => {} };
  const opening = new Promise<number>((resolve, reject) =>
    open(systemPath(path), 'r', (error, fd) => (error ? reject(fileError('read', label, error)) : resolve(fd))),
  );
  const fd = await abortable(opening, signal);
  return { label, size: 0, chunks: readPipe(fd, label, signal), close: () => closeSync(fd) };
}

export async function openInput(input: Input, signal?: AbortSignal): Promise<OpenInput | 'folder'> {
  const label = labelOf(input);
  const path = pathOf(input);
  if (path !== undefined) return openPath(path, label, signal);
  const data = (isLabelled(input) ? (input as { data: Data | number }).data : input) as Data | number;
  if (typeof data !== 'number' || !isLabelled(input)) return openData(data as Data, label, signal);
  const stats = onFile('read', label, () => fstatSync(data));
  if (stats.isFile()) return openRegular(data, label, stats.size, signal);
  return { label, size: 0, chunks: readPipe(data, label, signal), close: () => {} };
}

/** For callers that have no use for a folder. */
export async function openFile(input: Input, signal?: AbortSignal): Promise<OpenInput> {
  const opened = await openInput(input, signal);
  if (opened === 'folder') throw new MpackError('read', `${labelOf(input)}: Is a directory`);
  return opened;
}
