// A file that is packed straight from the disk, and watched for changes meanwhile.

import { type BigIntStats, closeSync, fstatSync, openSync, statSync } from 'node:fs';
import { systemPath } from '../../bytes/raw-text.js';
import { chunksOf } from '../../bytes/stored.js';
import { MpackError } from '../../errors.js';
import type { Source } from '../../host.js';
import { onFile } from '../system-errors.js';
import { storedFile } from './io.js';

/** Smaller files are copied at once. That includes those of /proc and /sys, whose stated sizes mean nothing. */
const LARGEST_COPIED = 64 * 1024;

function identity({ ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return `${ino} ${size} ${mtimeNs} ${ctimeNs}`;
}

export function largeFile(path: string, label: string, signal?: AbortSignal): Source | undefined {
  const stats = onFile('read', label, () => statSync(systemPath(path), { bigint: true }));
  if (!stats.isFile() || stats.size <= LARGEST_COPIED) return undefined;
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
