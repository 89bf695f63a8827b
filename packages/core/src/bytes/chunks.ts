/**
 * A stream of bytes inside the core. A chunk is only lent: its memory may be reused as soon as the next is asked for.
 * That keeps memory flat without waiting for the garbage collector. The public API hands out copies.
 */
export type Chunks = AsyncIterable<Buffer>;

/** Large enough to make the cost of each await vanish, small enough to stay in the processor's cache. */
export const CHUNK_SIZE = 256 * 1024;

export const EMPTY: Buffer = Buffer.alloc(0);
export const TAB = 0x09;
export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const DASH = 0x2d;
export const EQUALS = 0x3d;

export const END: IteratorResult<Buffer> = { done: true, value: undefined };

/** Chunks from a function: much cheaper than a generator, and a reader that stops early closes nothing. */
export class Pulled implements AsyncIterableIterator<Buffer> {
  constructor(readonly next: () => Promise<IteratorResult<Buffer>>) {}

  [Symbol.asyncIterator](): this {
    return this;
  }
}

export function asBuffer(bytes: Uint8Array | string): Buffer {
  return typeof bytes === 'string' ? Buffer.from(bytes) : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export async function* chunksFrom(...sources: (Buffer | Chunks)[]): Chunks {
  for (const source of sources) {
    if (!Buffer.isBuffer(source)) yield* source;
    else for (let at = 0; at < source.length; at += CHUNK_SIZE) yield source.subarray(at, at + CHUNK_SIZE);
  }
}

/** The same bytes in chunks that the receiver may keep. */
export async function* copies(chunks: Chunks): Chunks {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

/** A Buffer whose memory is not shared, which is what a Blob or a Response takes. */
export type OwnBuffer = ReturnType<typeof Buffer.alloc>;

export async function collect(chunks: Chunks): Promise<OwnBuffer> {
  const all: OwnBuffer[] = [];
  for await (const chunk of chunks) all.push(Buffer.from(chunk));
  return all.length === 1 ? all[0] : Buffer.concat(all);
}

/** Reads to the end and returns the number of bytes. */
export async function drain(chunks: Chunks): Promise<number> {
  let size = 0;
  for await (const chunk of chunks) size += chunk.length;
  return size;
}

/** Shows each chunk to `watch` on its way through. */
export async function* tap(chunks: Chunks, watch: (chunk: Buffer) => void): Chunks {
  for await (const chunk of chunks) {
    watch(chunk);
    yield chunk;
  }
}
