// Scrubbing from a file to a file.

import { fstatSync, type Stats, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Chunks } from '../bytes/chunks.js';
import { batched, copies, drain, tap } from '../bytes/chunks.js';
import { MpackError } from '../errors.js';
import { safePath, splitName } from '../extract/names.js';
import type { Input } from '../inputs/input.js';
import { openFile, pathOf } from '../inputs/input.js';
import { located, Reading } from '../reading.js';
import type { ScrubOptions, ScrubSummary } from '../scrub/scrub.js';
import { Scrubber } from '../scrub/scrub.js';
import { makeFolder } from './disk/io.js';
import { OutputFolder, relativePath } from './disk/output-folder.js';
import { isDevice, writeToDevice, writeWholeFile } from './disk/write-file.js';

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

/** The folder for the files that are removed. */
class SaveFolder {
  private folder: OutputFolder | undefined;

  constructor(
    private readonly path: string,
    private readonly mode: number,
  ) {}

  /** The mailbox without the file may soon be the only one, so the file must be on the disk first. */
  async save(name: string | undefined, content: Chunks): Promise<string> {
    const { path, mode } = this;
    if (!this.folder) makeFolder(path, { durable: true });
    this.folder ??= new OutputFolder(path, { mode, skipDuplicates: 'namesakes' });
    const saved = await this.folder.save(safePath(splitName(name ?? '')), content, { durable: true });
    return 'twin' in saved ? resolve(saved.twin) : resolve(path, relativePath(saved));
  }

  close(): void {
    this.folder?.close();
  }
}

/** `like` is the input, if that is a file. A pipe or a device is written to, and needs no permission to overwrite. */
async function writeCopy(
  output: string | number,
  chunks: Chunks,
  like: Stats | undefined,
  { overwrite, signal }: ScrubOptions,
): Promise<void> {
  if (typeof output === 'string' && isDevice(output)) return writeToDevice(output, chunks, signal);
  await writeWholeFile(output, chunks, {
    ifExists: overwrite ? 'replace' : 'fail',
    mode: 0o600,
    like,
    durable: true,
    signal,
  });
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
  const fd = typeof input === 'object' && 'data' in input && typeof input.data === 'number' ? input.data : undefined;
  const [source, target] = [statsOf(pathOf(input) ?? fd), statsOf(output)];
  const from = source?.isFile() ? source : undefined;
  const reading = new Reading(options);
  // What comes out of a private mailbox is private too.
  const folder =
    saveTo !== undefined && output !== undefined
      ? new SaveFolder(saveTo, ((from?.mode ?? 0o600) & 0o666) | 0o200)
      : undefined;
  const counted = (chunks: Chunks): Chunks =>
    tap(chunks, ({ length }) => output !== undefined && reading.countOutput(length));
  const scrubber = new Scrubber(reading, folder && ((name, content) => folder.save(name, counted(content))));
  const opened = await openFile(input, signal);
  try {
    if (from && from.dev === target?.dev && from.ino === target.ino) {
      throw new MpackError('usage', `${opened.label}: the output is the input itself, which is never changed`);
    }
    const plain = tap(batched(counted(scrubber.copy(opened))), ({ length }) => {
      scrubber.summary.sizeAfter += length;
    });
    if (output === undefined) await drain(plain);
    else await writeCopy(output, options.gzip ? gzipped(plain) : plain, from, options);
  } catch (error) {
    throw located(error, opened.label);
  } finally {
    folder?.close();
    opened.close();
  }
  reading.finish();
  return scrubber.summary;
}
