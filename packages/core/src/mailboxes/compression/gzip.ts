// RFC 1952. Node's own gunzip drops the output of the call in which it meets a wrong checksum or trailing junk,
// so only the inflating is left to it.
import type { Chunks } from '../../bytes/chunks.js';
import type { ByteWindow } from '../../bytes/window.js';
import { damage, type Report } from '../../errors.js';

/** Deflate expands up to a thousand times, so this bounds what one step can put in memory. */
const STEP = 16 * 1024;
const LONGEST_HEADER = 72 * 1024;
const TRAILER = 8;
const [HAS_CRC, HAS_EXTRA, HAS_NAME, HAS_COMMENT] = [2, 4, 8, 16];

export function isGzip(start: Buffer): boolean {
  return start[0] === 0x1f && start[1] === 0x8b && start[2] === 8;
}

function headerLength(bytes: Buffer): number {
  const flags = bytes[3];
  let at = 10;
  if (flags & HAS_EXTRA) at += 2 + (bytes[at] | (bytes[at + 1] << 8));
  for (const text of [HAS_NAME, HAS_COMMENT]) if (flags & text) at = bytes.indexOf(0, at) + 1 || bytes.length;
  return flags & HAS_CRC ? at + 2 : at;
}

/** Inflates one member, and returns what is wrong with it, if anything. */
async function* member(window: ByteWindow): AsyncGenerator<Buffer, string | undefined> {
  const zlib = process.getBuiltinModule('node:zlib');
  const inflater = zlib.createInflateRaw({ chunkSize: 64 * 1024 });
  const output: Buffer[] = [];
  let failure: Error | undefined;
  let wake = (): void => {};
  let crc = 0;
  inflater.on('data', (chunk: Buffer) => output.push(chunk));
  inflater.on('error', (error) => {
    failure = error;
    wake();
  });
  window.take(headerLength(window.bytes.subarray(0, LONGEST_HEADER)));
  try {
    // The inflater leaves unused what follows the end of its data.
    for (let isOver = false; !isOver; ) {
      await window.fill(STEP);
      const step = window.bytes.subarray(0, STEP);
      if (step.length === 0) return 'unexpected end of file';
      const { bytesWritten } = inflater;
      await new Promise<void>((resolve) => {
        wake = resolve;
        inflater.write(step, () => setImmediate(resolve));
      });
      isOver = window.take(inflater.bytesWritten - bytesWritten).length < step.length;
      for (const chunk of output.splice(0)) {
        crc = zlib.crc32(chunk, crc);
        yield chunk;
      }
      if (failure) return failure.message;
    }
  } finally {
    inflater.destroy();
  }
  if (!(await window.fill(TRAILER))) return 'unexpected end of file';
  return window.take(TRAILER).readUInt32LE() === crc ? undefined : 'incorrect data check';
}

/** Gives all that can be inflated. Damage ends the stream with a report, so what came before it is still used. */
export async function* gunzip(window: ByteWindow, report: Report): Chunks {
  for (await window.fill(LONGEST_HEADER); isGzip(window.bytes); await window.fill(LONGEST_HEADER)) {
    const fault = yield* member(window);
    if (fault) return report(damage('truncated', `the gzip data is damaged: ${fault}`));
  }
  if (/[^\0\s]/.test(window.bytes.toString('latin1', 0, LONGEST_HEADER))) {
    report(damage('malformed', 'what follows the gzip data was not read'));
  }
}
