import type { Chunks } from '../../bytes/chunks.js';
import type { Piece } from '../../compose/compose.js';

/** A failure to hand over a piece, in the other side's own words. */
export class Refusal extends Error {
  /** All of the piece was handed over, and then no answer came. */
  isUncertain = false;

  constructor(
    message: string,
    /** The piece surely did not go, and trying again may work. */
    readonly isTemporary = false,
    /** If only this recipient was refused. */
    readonly recipient?: string,
  ) {
    super(message);
  }
}

export interface Transport {
  /** Throws a Refusal if the piece went to nobody. Otherwise returns those of single recipients. */
  send(piece: Piece, recipients: readonly string[]): Promise<Refusal[]>;
  close(): Promise<void>;
}

export interface TransportOptions {
  signal: AbortSignal | undefined;
  timeoutMs: number | undefined;
  /** Passes a piece's bytes through, for the progress to be shown. */
  watch(chunks: Chunks): Chunks;
  /** For what a program says although it succeeded. */
  onNotice(text: string): void;
}
