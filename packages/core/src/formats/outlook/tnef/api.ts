// The public face of TNEF. The code behind it is loaded on first use.

import type { Input } from '../../../inputs/input.js';
import type { NewTnefMessage, ReadTnefOptions, TnefFile } from './api-types.js';

/** Reads a TNEF stream, such as a winmail.dat. Data stays in the input until it is asked for. */
export async function readTnef(input: Input, options: ReadTnefOptions = {}): Promise<TnefFile> {
  return (await import('./api-read.js')).read(input, options);
}

/** The bytes of a TNEF stream that holds the message. */
export async function* writeTnef(
  message: NewTnefMessage,
  options: { signal?: AbortSignal } = {},
): AsyncGenerator<Buffer, void> {
  yield* (await import('./api-write.js')).write(message, options.signal);
}
