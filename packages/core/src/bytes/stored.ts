import { borrowBuffer, returnBuffer } from './buffers.js';
import type { Chunks } from './chunks.js';
import { pauseIfDue } from './turns.js';

/** Bytes that can be read at any position, any number of times: in memory or in a file. */
export interface Stored {
  /** All of it, if it lies in memory and will not change. */
  readonly bytes?: Buffer;
  readonly size: number;
  /** Fills `target` from `position`, and returns the count, which is short only at the end. */
  read(target: Buffer, position: number): number;
}

export function storedBytes(bytes: Buffer): Stored {
  return {
    size: bytes.length,
    bytes,
    read: (target, position) => (position < bytes.length ? bytes.copy(target, 0, position) : 0),
  };
}

/** A copy of up to `length` bytes. Never allocates more than is really there. */
export function readAt(stored: Stored, position: number, length: number): Buffer {
  const target = Buffer.allocUnsafe(Math.max(0, Math.min(length, stored.size - position)));
  return target.subarray(0, stored.read(target, position));
}

export async function* chunksOf(stored: Stored, start = 0, end = stored.size): Chunks {
  const buffer = borrowBuffer();
  try {
    for (let position = start; position < end; ) {
      const count = stored.read(buffer.subarray(0, end - position), position);
      if (count === 0) return;
      position += count;
      yield buffer.subarray(0, count);
      await pauseIfDue();
    }
  } finally {
    returnBuffer(buffer);
  }
}

class Slice implements Stored {
  constructor(
    readonly whole: Stored,
    readonly start: number,
    readonly size: number,
  ) {}

  read(target: Buffer, position: number): number {
    const room = this.size - position;
    if (room <= 0) return 0;
    return this.whole.read(target.length > room ? target.subarray(0, room) : target, this.start + position);
  }
}

/** Up to `length` bytes from `start`, which stay where they are. */
export function sliceOf(stored: Stored, start: number, length = stored.size): Stored {
  const size = Math.max(0, Math.min(length, stored.size - start));
  return stored instanceof Slice ? new Slice(stored.whole, stored.start + start, size) : new Slice(stored, start, size);
}
