// The line ends that saving and converting leave behind.

import { Scratch } from '../bytes/buffers.js';
import { CR, EMPTY, LF } from '../bytes/chunks.js';
import type { Codec } from './codec.js';

/** Any line end becomes LF: CR (old Macs), CRLF, and CR CR LF (a file converted twice). */
export class AnyLineEndToLf implements Codec {
  private waitingCrs = 0;
  private readonly output = new Scratch();

  /** CR CR LF is also a CR line end and a CRLF one, so the caller says which reading fits the file. */
  constructor(private readonly crsBeforeLf: 1 | 2) {}

  push(chunk: Buffer): Buffer {
    const output = this.output.ofAtLeast(chunk.length + 2);
    let out = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (byte === CR && this.waitingCrs < this.crsBeforeLf) {
        this.waitingCrs++;
      } else if (byte === CR) {
        output[out++] = LF;
      } else {
        for (; this.waitingCrs > 0; this.waitingCrs--) if (byte !== LF) output[out++] = LF;
        output[out++] = byte;
      }
    }
    return output.subarray(0, out);
  }

  end(): Buffer {
    return Buffer.alloc(this.waitingCrs, LF);
  }
}

/** Of each two line ends in a row, the second is dropped. */
export class SingleSpacer implements Codec {
  private isSecond = false;
  private readonly output = new Scratch();

  push(chunk: Buffer): Buffer {
    const output = this.output.ofAtLeast(chunk.length);
    let out = 0;
    for (const byte of chunk) {
      if (!this.isSecond || (byte !== LF && byte !== CR)) output[out++] = byte;
      if (byte !== CR) this.isSecond = byte === LF && !this.isSecond;
    }
    return output.subarray(0, out);
  }

  end(): Buffer {
    return EMPTY;
  }
}
