// Opens files, folders, pipes and descriptors for reading.

import {
  closeSync,
  type Dirent,
  existsSync,
  fstatSync,
  lstatSync,
  open,
  openSync,
  read,
  readdirSync,
  readSync,
  realpathSync,
  type Stats,
  statSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { abortable } from '../../bytes/abortable.js';
import type { Chunks } from '../../bytes/chunks.js';
import { borrowBuffer, CHUNK_SIZE, pauseIfDue, returnBuffer } from '../../bytes/chunks.js';
import { systemPath, textOfBytes } from '../../bytes/raw-text.js';
import { ByteWindow } from '../../bytes/window.js';
import type { Folder, FolderEntry, OpenInput } from '../../inputs/opened.js';
import { errno, fileError, onFile } from '../system-errors.js';
import { entryAt, storedFile } from './io.js';

async function* readRegular(fd: number, label: string, buffer: Buffer, signal?: AbortSignal): Chunks {
  for (;;) {
    await pauseIfDue();
    signal?.throwIfAborted();
    const count = onFile('read', label, () => readSync(fd, buffer, 0, CHUNK_SIZE, null));
    if (count === 0) return;
    yield buffer.subarray(0, count);
  }
}

/** A pipe can stall, so it is read off the main thread, where signals are still heard. */
async function* readPipe(fd: number, label: string, signal?: AbortSignal): Chunks {
  // Never given back: a read that an abort left behind may still write to it.
  const buffer = borrowBuffer();
  const attempt = (resolve: (count: number) => void, reject: (error: unknown) => void): void =>
    read(fd, buffer, 0, CHUNK_SIZE, null, (error, count) => {
      if (errno(error) === 'EAGAIN' && !signal?.aborted) setTimeout(attempt, 2, resolve, reject);
      else if (error) reject(fileError('read', label, error));
      else resolve(count);
    });
  for (;;) {
    const count = await abortable(new Promise(attempt), signal);
    if (count === 0) return;
    yield buffer.subarray(0, count);
  }
}

function openRegular(fd: number, label: string, size: number, signal?: AbortSignal): OpenInput {
  const buffer = borrowBuffer();
  return { label, size, chunks: readRegular(fd, label, buffer, signal), close: () => returnBuffer(buffer) };
}

/** Undefined if the file is not small, or cannot be read. Reading it in chunks will then tell. */
function readSmall(fd: number, buffer: Buffer): Buffer | undefined {
  try {
    const size = readSync(fd, buffer, 0, CHUNK_SIZE, 0);
    // Only a read that gives nothing shows the end.
    const isAll = size > 0 && size < CHUNK_SIZE && readSync(fd, buffer, size, 1, size) === 0;
    return isAll ? buffer.subarray(0, size) : undefined;
  } catch {
    return undefined;
  }
}

/** Most mail is read in one go, and then the system need not be asked for its size. */
async function openFile(path: string, label: string, signal?: AbortSignal): Promise<OpenInput> {
  await pauseIfDue();
  const fd = onFile('read', label, () => openSync(systemPath(path), 'r'));
  const stats = (): Stats => onFile('read', label, () => fstatSync(fd));
  const buffer = borrowBuffer();
  const whole = readSmall(fd, buffer);
  const size = whole?.length ?? stats().size;
  return {
    label,
    name: basename(path),
    size,
    modified: () => stats().mtime,
    chunks: whole ? ByteWindow.of(whole) : readRegular(fd, label, buffer, signal),
    whole,
    stored: storedFile(fd, size, label),
    filesNear: (steps) => filesNear(path, steps, signal),
    close() {
      returnBuffer(buffer);
      closeSync(fd);
    },
  };
}

export async function openPath(path: string, label: string, signal?: AbortSignal): Promise<OpenInput | Folder> {
  const stats = onFile('read', label, () => statSync(systemPath(path)));
  if (stats.isDirectory()) return openFolder(path, label, signal);
  if (stats.isFile()) return openFile(path, label, signal);
  // A socket, which is what some parents pass for a pipe, cannot be opened again by this name.
  if (path === '/dev/stdin') return { label, size: 0, chunks: readPipe(0, label, signal), close: () => {} };
  const opening = new Promise<number>((resolve, reject) =>
    open(systemPath(path), 'r', (error, fd) => (error ? reject(fileError('read', label, error)) : resolve(fd))),
  );
  const fd = await abortable(opening, signal);
  return { label, size: 0, chunks: readPipe(fd, label, signal), close: () => closeSync(fd) };
}

export function openDescriptor(fd: number, label: string, signal?: AbortSignal): OpenInput {
  const stats = onFile('read', label, () => fstatSync(fd));
  if (stats.isFile()) return openRegular(fd, label, stats.size, signal);
  return { label, size: 0, chunks: readPipe(fd, label, signal), close: () => {} };
}

export function realPathOf(path: string, label = path): string {
  return onFile('read', label, () => textOfBytes(Buffer.from(realpathSync.native(systemPath(path), 'buffer'))));
}

/** The same for a folder that a dry run has left unmade. */
export function realPathToBe(path: string): string {
  return existsSync(path) ? realPathOf(path) : resolve(path);
}

type Entry = Pick<Dirent, 'name' | 'isFile' | 'isDirectory' | 'isSymbolicLink'>;

function listingOf(folder: string): Entry[] {
  const entries = readdirSync(systemPath(folder), { withFileTypes: true });
  if (!entries.some(({ name }) => name.includes('\ufffd'))) return entries;
  // A name that is not UTF-8. Not every runtime gives the bytes and the types in one call.
  return readdirSync(systemPath(folder), 'buffer')
    .map((bytes) => textOfBytes(Buffer.from(bytes)))
    .map((name) => Object.assign(lstatSync(systemPath(`${folder}/${name}`)), { name }));
}

/** Reading a pipe or a device that lies in a folder could wait for ever. */
function isFileOrFolder(entry: Entry, path: string): boolean {
  try {
    const kind = entry.isSymbolicLink() ? statSync(systemPath(path)) : entry;
    return kind.isFile() || kind.isDirectory();
  } catch {
    // Opening it will give the error.
    return true;
  }
}

interface Place {
  folder: string;
  /** What goes before a name in its label. */
  prefix: string;
  signal: AbortSignal | undefined;
}

/** It holds little, since a Maildir may have a million. */
class DiskEntry implements FolderEntry {
  constructor(
    readonly name: string,
    private readonly isFile: boolean,
    private readonly place: Place,
  ) {}

  get label(): string {
    return this.place.prefix + this.name;
  }

  open(): Promise<OpenInput | Folder> {
    const { folder, signal } = this.place;
    return (this.isFile ? openFile : openPath)(`${folder}/${this.name}`, this.label, signal);
  }
}

function entriesOf(
  folder: string,
  label: string,
  isWanted: typeof isFileOrFolder,
  signal?: AbortSignal,
): FolderEntry[] {
  const place = { folder, prefix: join(label, 'x').slice(0, -1), signal };
  return onFile('read', label, () => listingOf(folder))
    .filter((entry) => isWanted(entry, `${folder}/${entry.name}`))
    .map((entry) => new DiskEntry(entry.name, entry.isFile(), place));
}

function openFolder(path: string, label: string, signal?: AbortSignal): Folder {
  return { label, realPath: realPathOf(path, label), entries: () => entriesOf(path, label, isFileOrFolder, signal) };
}

function filesNear(file: string, steps: readonly string[], signal?: AbortSignal): FolderEntry[] {
  let folder = dirname(file);
  for (const step of steps) {
    folder = join(folder, step);
    if (step !== '..' && !entryAt(folder)?.isDirectory()) return [];
  }
  return entriesOf(folder, folder, (entry) => entry.isFile(), signal);
}
