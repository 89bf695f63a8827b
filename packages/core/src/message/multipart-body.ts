// Writes a multipart whose parts have changed, keeping the bytes around them where they still fit.

import type { Chunks } from '../bytes/chunks.js';
import { readAt } from '../bytes/stored.js';
import { bytesOf, chunksOfRange, type Node, type Range } from './node.js';

/** A part's `lead` is the delimiter that stood before it. */
export async function* multipartBody(
  parts: { lead: Range | undefined; chunks: Chunks }[],
  { preamble, closing, epilogue }: Partial<Node>,
  boundary: string,
  lineEnd: string,
): Chunks {
  let isFirst = preamble === undefined;
  // An old delimiter is kept if it has its line end in front, or needs none.
  const delimiter = (old: Range | undefined, suffix: string): Chunks | Buffer[] => {
    const isBare = old !== undefined && readAt(old.stored, old.start, 1).toString() === '-';
    const fresh = Buffer.from(`${isFirst ? '' : lineEnd}--${boundary}${suffix}${lineEnd}`, 'latin1');
    const fits =
      old !== undefined &&
      isBare === isFirst &&
      (suffix !== '' || bytesOf({ ...old, start: old.end - 1 }).includes('\n'));
    isFirst = false;
    return fits ? chunksOfRange(old) : [fresh];
  };
  yield* chunksOfRange(preamble);
  for (const { lead, chunks } of parts) {
    yield* delimiter(lead, '');
    yield* chunks;
  }
  // RFC 2046 §5.1.1 wants at least one part, and an empty one will do.
  if (parts.length === 0) yield* [...(delimiter(undefined, '') as Buffer[]), Buffer.from(lineEnd)];
  yield* delimiter(closing, '--');
  yield* chunksOfRange(epilogue);
}
