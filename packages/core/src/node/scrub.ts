// Scrubbing from a file to a file.

import { fstatSync, mkdirSync, type Stats, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Chunks } from '../bytes/chunks.js';
import { batched, copies, drain, tap } from '../bytes/chunks.js';
import { MpackError } from '../errors.js';
import { safePath, splitName } from '../extract/names.js';
import type { Input } from '../inputs/input.js';
import { openFile, pathOf } from '../inputs/input.js';
import { located, Reading } from '../reading.js';
import type { Saver, ScrubOptions, ScrubSummary } from '../scrub/scrub.js';
import { Scrubber } from '../scrub/scrub.js';
import type { Saved } from './disk/output-folder.js';
import { OutputFolder, relativePath } from './disk/output-folder.js';
import { writeWholeFile } from './disk/write-file.js';
import { onFile } from './system-errors.js';

async function* gzipped(chunks: Chunks): Chunks {
  const gzip = process.getBuiltinModule('node:zlib').createGzip({ chunkSize: 64 * 1024 });
  // An error in the source comes out of the loop over `gzip`.
  process.getBuiltinModule('node:stream').pipeline(copies(chunks), gzip, () => {});
  yield* gzip;
}

function statsOf(target: string | number | undefined): Stats | undefined {
  try {
    return typeof target === 'number' ? fstatSync(target) : target === undefined ? undefined : statSync(target);
  } catch {
    return undefined;
  }
}

/**
 * Copies a mailbox or a message, with a short note in place of each large attachment. Every other byte stays as it is.
 * A format that cannot be written is refused with the code `damaged`, and leaves no output.
 *
 * @example
 * const { removed } = await scrub('inbox', { largerThan: 1_000_000, output: 'inbox.small', saveTo: 'attachments' });
 */
export async function scrub(input: Input, options: ScrubOptions): Promise<ScrubSummary> {
  const { output, saveTo, signal } = options;
  const opened = await openFile(input, signal);
  const fd = typeof input === 'object' && 'data' in input && typeof input.data === 'number' ? input.data : undefined;
  const [from, to] = [statsOf(pathOf(input) ?? fd), statsOf(output)];
  // What comes out of a private mailbox is private too.
  const mode = from?.isFile() ? from.mode & 0o666 : 0o600;
  const reading = new Reading(options);
  let folder: OutputFolder | undefined;
  const save: Saver = async (name, content) => {
    const path = saveTo as string;
    if (!folder) onFile('write', path, () => mkdirSync(path, { recursive: true }));
    folder ??= new OutputFolder(path, { mode: mode | 0o200 });
    // The mailbox without it may soon be the only one, so the copy must be on the disk first.
    const saved = await folder.save(safePath(splitName(name ?? '')), content, { durable: true });
    return resolve(path, relativePath(saved as Saved));
  };
  const work = new Scrubber(reading, saveTo !== undefined && output !== undefined ? save : undefined);
  try {
    if (from?.isFile() && from.dev === to?.dev && from.ino === to.ino) {
      throw new MpackError('usage', `${opened.label}: the output is the input itself, which is never changed`);
    }
    const plain = tap(batched(work.copy(opened)), ({ length }) => {
      work.summary.sizeAfter += length;
    });
    const chunks = options.gzip && output !== undefined ? gzipped(plain) : plain;
    if (output === undefined) await drain(chunks);
    else {
      await writeWholeFile(output, chunks, {
        ifExists: options.overwrite ? 'replace' : 'fail',
        mode,
        durable: true,
        signal,
      });
    }
    return work.summary;
  } catch (error) {
    throw located(error, opened.label);
  } finally {
    folder?.close();
    opened.close();
  }
}
