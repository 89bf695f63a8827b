// Reading and saving both get their files from here, so that a file has the same place for both.

import { MpackError, type UnpackedFile, type UnpackOptions, unpack } from '@mpack-mime/core/web';
import type { Given } from '../model.js';

const BATCH_SIZE = 8 * 1024 * 1024;

export async function* placedFiles(
  inputs: readonly Given[],
  listeners: Pick<UnpackOptions, 'onWarning' | 'onError' | 'onPiece' | 'onProgress'>,
): AsyncGenerator<[number, UnpackedFile]> {
  let place = 0;
  for await (const file of unpack(inputs, { onWarning() {}, onError() {}, ...listeners, tidy: true }))
    yield [place++, file];
}

/** Hands bytes over to the browser as they come, which may put them on disk. */
export class BlobBuilder {
  private readonly blobs: Blob[] = [];
  private batch: BlobPart[] = [];
  private batchSize = 0;

  add(bytes: Uint8Array): void {
    this.batch.push(bytes as BlobPart);
    this.batchSize += bytes.length;
    if (this.batchSize < BATCH_SIZE) return;
    this.blobs.push(new Blob(this.batch));
    [this.batch, this.batchSize] = [[], 0];
  }

  finish(): Blob {
    return new Blob([...this.blobs, ...this.batch]);
  }
}

export interface Body {
  size: number;
  /** Reading broke off. The library gives the reason to `onError`. */
  isCut: boolean;
  /** Undefined if it is longer than `room` allowed. */
  content?: Blob;
}

/** `room` is shown the first bytes, and says how many may be kept. */
export async function readBody(file: UnpackedFile, room: (start: Uint8Array) => number): Promise<Body> {
  let builder: BlobBuilder | undefined = new BlobBuilder();
  let most: number | undefined;
  let [size, isCut] = [0, false];
  try {
    for await (const chunk of file.body) {
      most ??= room(chunk);
      size += chunk.length;
      if (size > most) builder = undefined;
      builder?.add(chunk);
    }
  } catch (error) {
    if (!(error instanceof MpackError)) throw error;
    isCut = true;
  }
  return { size, isCut, content: builder?.finish() };
}
