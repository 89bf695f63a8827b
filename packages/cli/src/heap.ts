/** The V8 of Node 24. One that no longer has the flag would complain on standard error. */
const LAST_V8_TRIED = 13;

/** A small job is over by then, and never pays for loading node:v8. A timer would cost it a millisecond. */
let due = Date.now() + 100;

/**
 * To be called as work goes on. In a long run V8 lets its young generation grow, to 32 MB in Node 20 and 128 MB in
 * Node 24, which makes our work no faster. `isLongAlready` is for work that makes it grow before any call could come.
 */
export function keepHeapSmall(isLongAlready = false): void {
  if (Date.now() < due && !isLongAlready) return;
  due = Number.POSITIVE_INFINITY;
  // Small copies then share fewer blocks, each of which the garbage collector must look after.
  Buffer.poolSize = 64 * 1024;
  if (Number.parseInt(process.versions.v8, 10) > LAST_V8_TRIED) return;
  process.getBuiltinModule('node:v8').setFlagsFromString('--semi-space-growth-factor=1');
}
