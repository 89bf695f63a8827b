// What goes into a message must be read more than once: to measure it, to hash it, to encode it, to send it again.
import { type BigIntStats, closeSync, fstatSync, openSync, statSync } from 'node:fs';
import type { Chunks } from '../bytes/chunks.js';
import { systemPath } from '../bytes/raw-text.js';
import { chunksOf } from '../bytes/stored.js';
import { Stash } from '../bytes/temp-file.js';
import { MpackError, onFile } from '../errors.js';
import { type Input, labelOf, openFile, pathOf } from '../inputs/input.js';
import { storedFile } from '../node/disk/io.js';
import { createMd5, expectMd5 } from '../node/md5.js';

/** Smaller files are copied at once. That includes those of /proc and /sys, whose stated sizes mean nothing. */
const LARGEST_COPIED = 64 * 1024;

export interface Source {
  readonly size: number;
  /** Throws, before it ends, if the content is no longer what it was. */
  chunks(start?: number, end?: number): Chunks;
}

function identity({ ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return `${ino} ${size} ${mtimeNs} ${ctimeNs}`;
}

function fileSource(path: string, label: string, stats: BigIntStats, signal: AbortSignal | undefined): Source {
  const size = Number(stats.size);
  return {
    size,
    async *chunks(start = 0, end = size) {
      const fd = onFile('read', label, () => openSync(systemPath(path), 'r'));
      const check = (): void => {
        if (identity(fstatSync(fd, { bigint: true })) === identity(stats)) return;
        throw new MpackError('changed', `${label}: the file changed while it was being packed`);
      };
      try {
        for await (const chunk of chunksOf(storedFile(fd, size, label), start, end)) {
          signal?.throwIfAborted();
          check();
          yield chunk;
        }
        check();
      } finally {
        closeSync(fd);
      }
    },
  };
}

/** Owns the temporary copies that one message needs, and the thread that waits to hash them. */
export class Sources {
  private readonly stashes: Stash[] = [];
  private freeThread: (() => void) | undefined;

  constructor(readonly signal?: AbortSignal) {}

  async open(input: Input): Promise<Source> {
    const path = pathOf(input);
    const label = labelOf(input);
    const stats =
      path === undefined ? undefined : onFile('read', label, () => statSync(systemPath(path), { bigint: true }));
    if (path !== undefined && stats?.isFile() && stats.size > LARGEST_COPIED)
      return fileSource(path, label, stats, this.signal);
    const opened = await openFile(input, this.signal);
    try {
      const stored = path === undefined && opened.stored ? opened.stored : await this.keep(opened.chunks);
      return { size: stored.size, chunks: (start, end) => chunksOf(stored, start, end) };
    } finally {
      opened.close();
    }
  }

  async keep(chunks: Chunks): Promise<Stash> {
    const stash = await Stash.of(chunks);
    this.stashes.push(stash);
    return stash;
  }

  willHash({ size }: Source): void {
    this.freeThread ??= expectMd5(size);
  }

  close(): void {
    this.freeThread?.();
    for (const stash of this.stashes.splice(0)) stash.close();
  }
}

const digests = new WeakMap<Source, string>();

export async function md5Of(source: Source): Promise<string> {
  if (!digests.has(source)) {
    const md5 = createMd5(source.size);
    try {
      for await (const chunk of source.chunks()) await md5.update(chunk);
      digests.set(source, await md5.digest());
    } finally {
      md5.close();
    }
  }
  return digests.get(source) as string;
}
