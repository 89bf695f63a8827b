import type { Chunks } from '../../bytes/chunks.js';
import type { Piece } from '../../compose/compose.js';
import { ServerError } from '../net/server.js';
import type { WaitOptions } from '../net/wire.js';

export interface RefusalFacts {
  /** The piece surely did not go, and trying again may work. */
  isTemporary?: boolean;
  /** All of the piece was handed over, and it is not known what became of it. */
  isUncertain?: boolean;
  /** If only this recipient was refused. */
  recipient?: string;
  /** The server has nothing against this recipient: it refused the whole transaction that they were in. */
  isCollateral?: boolean;
  /** The recipient was merely one too many for this transaction. */
  isOverflow?: boolean;
}

/** A failure to hand over a piece, in the other side's own words. */
export class Refusal extends ServerError {
  readonly isUncertain: boolean;
  readonly isOverflow: boolean;
  readonly isCollateral: boolean;
  readonly recipient: string | undefined;

  constructor(message: string, facts: RefusalFacts = {}) {
    super(message, facts.isTemporary);
    this.isUncertain = facts.isUncertain ?? false;
    this.isOverflow = facts.isOverflow ?? false;
    this.isCollateral = facts.isCollateral ?? false;
    this.recipient = facts.recipient;
  }
}

export interface Transport {
  /** Throws a Refusal if the piece went to nobody. Otherwise returns those of single recipients. */
  send(piece: Piece, recipients: readonly string[]): Promise<Refusal[]>;
  close(): Promise<void>;
}

export interface TransportOptions extends WaitOptions {
  /** Passes a piece's bytes through, for the progress to be shown. */
  watch(chunks: Chunks): Chunks;
  /** For what the other side says although it succeeded. */
  onNotice(text: string): void;
}
