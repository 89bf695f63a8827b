import type { Hash } from '../host.js';

/** node:crypto takes milliseconds to load, and most mail never needs it. */
export function createHash(algorithm: 'md5' | 'sha256'): Hash {
  return process.getBuiltinModule('node:crypto').createHash(algorithm);
}
