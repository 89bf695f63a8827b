// Buffers that are used again, since the garbage collector frees large ones late.
import { CHUNK_SIZE, type Chunks, EMPTY } from './chunks.js';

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
