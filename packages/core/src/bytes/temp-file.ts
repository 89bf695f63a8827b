import { closeSync, openSync, unlinkSync } from 'node:fs';
import { MpackError, onFile } from '../errors.js';
import { readFully, temporaryFolder, writeAll } from '../node/disk/io.js';
import { randomToken } from '../node/disk/owner.js';
import { type Chunks, EMPTY } from './chunks.js';
import type { Stored } from './stored.js';

const MEMORY_LIMIT = 1024 * 1024;

/** Bytes put aside to be read again: in memory while small, then in a file with no name, which no crash leaves behind. */
export class Stash implements Stored {
  size = 0;
  failure: MpackError | undefined;
  private memory = EMPTY;
  private fd: number | undefined;
  private isClosed = false;

  static async of(chunks: Chunks): Promise<Stash> {
    const stash = new Stash();
    try {
      for await (const chunk of chunks) stash.append(chunk);
      return stash;
    } catch (error) {
      stash.close();
      throw error;
    }
  }

  append(chunk: Buffer): void {
    const size = this.size + chunk.length;
    if (size > MEMORY_LIMIT) {
      onFile('write', `temporary file in ${temporaryFolder()}`, () =>
        writeAll(this.fd ?? this.spill(), chunk, this.size),
      );
    } else {
      if (size > this.memory.length) {
        const larger = Buffer.allocUnsafe(Math.min(MEMORY_LIMIT, Math.max(size, this.size * 4)));
        larger.set(this.memory);
        this.memory = larger;
      }
      this.memory.set(chunk, this.size);
    }
    this.size = size;
  }

  /** For a copy that the main work can do without: a full TMPDIR is noted in `failure`, and stops nothing. */
  tryAppend(chunk: Buffer): void {
    try {
      if (!this.failure) this.append(chunk);
    } catch (error) {
      if (!(error instanceof MpackError)) throw error;
      this.failure = error;
    }
  }

  read(target: Buffer, position: number): number {
    const { fd } = this;
    if (this.isClosed) throw new MpackError('usage', 'the content was read after it had been disposed of');
    if (position >= this.size) return 0;
    if (fd === undefined) return this.memory.copy(target, 0, position, this.size);
    return onFile('read', `temporary file in ${temporaryFolder()}`, () => readFully(fd, target, position));
  }

  /** The bytes as an open file that is at its start, to be another program's input. */
  descriptor(): number {
    return this.fd ?? onFile('write', `temporary file in ${temporaryFolder()}`, () => this.spill());
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
    this.memory = EMPTY;
    this.isClosed = true;
  }

  private spill(): number {
    const path = `${temporaryFolder()}/mpack-${randomToken()}`;
    this.fd = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    writeAll(this.fd, this.memory.subarray(0, this.size), 0);
    this.memory = EMPTY;
    return this.fd;
  }
}
