import { type Chunks, copies } from '../bytes/chunks.js';

export async function* gzipped(chunks: Chunks): Chunks {
  const gzip = process.getBuiltinModule('node:zlib').createGzip({ chunkSize: 64 * 1024 });
  // An error in the source comes out of the loop over `gzip`.
  process.getBuiltinModule('node:stream').pipeline(copies(chunks), gzip, () => {});
  yield* gzip;
}
