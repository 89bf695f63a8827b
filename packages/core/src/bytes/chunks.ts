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

const spareBuffers: Buffer[] = [];

/**
 * AMD's Zen 3 copies six times slower when the target lies a few bytes further into its page than the source. A large
 * allocation starts 16 bytes into a page, which does that to every read of a file, so buffers start in mid-page.
 */
const PAGE_SKEW = 2032;

/** A buffer of CHUNK_SIZE bytes, to be given back with `returnBuffer`. */
export function borrowBuffer(): Buffer {
  return spareBuffers.pop() ?? Buffer.allocUnsafeSlow(PAGE_SKEW + CHUNK_SIZE).subarray(PAGE_SKEW);
}

export function returnBuffer(buffer: Buffer): void {
  if (spareBuffers.length < 8) spareBuffers.push(buffer);
}

/** Gathers small chunks into large ones, so that each does not cost a system call. */
export async function* batched(chunks: Chunks): Chunks {
  const buffer = borrowBuffer();
  let length = 0;
  for await (const chunk of chunks) {
    if (length > 0 && length + chunk.length > buffer.length) {
      yield buffer.subarray(0, length);
      length = 0;
    }
    if (length === 0 && chunk.length > buffer.length / 2) yield chunk;
    else length += chunk.copy(buffer, length);
  }
  if (length > 0) yield buffer.subarray(0, length);
  returnBuffer(buffer);
}

/** An output buffer that is reused from call to call, and grows when it must. */
export class Scratch {
  private buffer = EMPTY;

  ofAtLeast(size: number): Buffer {
    if (this.buffer.length < size) this.buffer = Buffer.allocUnsafe(Math.max(size, this.buffer.length * 2));
    return this.buffer;
  }
}

const LONGEST_TURN_MS = 25;
let turnStarted = Date.now();

/** For browsers, where a timer would wait 4 ms, and a whole second in a hidden tab. */
function afterMessage(action: () => void): void {
  const { port1, port2 } = new MessageChannel();
  port1.addEventListener('message', () => {
    port1.close();
    action();
  });
  port1.start();
  port2.postMessage(undefined);
}

/** Files are read with synchronous calls, which is much faster; this lets timers and signal handlers run between them. */
export function pauseIfDue(): Promise<void> | undefined {
  if (Math.abs(Date.now() - turnStarted) < LONGEST_TURN_MS) return undefined;
  return new Promise((resolve) =>
    (globalThis.setImmediate ?? afterMessage)(() => {
      turnStarted = Date.now();
      resolve();
    }),
  );
}
