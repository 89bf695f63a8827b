// What the functions of one unpacking run share, and what they yield.
import type { Chunks } from '../bytes/chunks.js';
import type { Stored } from '../bytes/stored.js';
import type { Stash } from '../bytes/temp-file.js';
import { MpackError, type Problem, type Warning } from '../errors.js';
import type { Envelope } from '../headers/envelope.js';
import type { Field } from '../headers/fields.js';
import { ExpansionMeter, enforce, type Limits, withDefaults } from '../limits.js';
import { subPart } from '../mime/part-number.js';
import type { Spool } from '../node/spool/spool.js';

export interface PieceInfo {
  source: string;
  id: string;
  number: number;
  total?: number;
}

export interface Progress {
  source: string;
  /** Bytes read so far. */
  done: number;
  /** Undefined for a stream. */
  total?: number;
}

/** What every way of reading mail takes. */
export interface ReadOptions {
  limits?: Partial<Limits>;
  signal?: AbortSignal;
  /** Without this, the first warning that content was lost is thrown, as `damaged`, once all else has been read. */
  onWarning?(warning: Warning): void;
  /** With this, the run goes on to the next file, message or input after an error. Without it, the error is thrown. */
  onError?(error: MpackError): void;
  onProgress?(progress: Progress): void;
}

export interface RunOptions extends ReadOptions {
  /** What becomes of unnamed text: the next file's description; a file, as with -t; or that even if it is the whole message. */
  text: 'describes' | 'is-file' | 'is-always-file';
  /** 1.6's ways: containers stay shut, and text is never a file unless it has a name. */
  classic?: boolean;
  /** Whether multiparts and the like are yielded too. */
  showsStructure?: boolean;
  /** The spool's folder, if not the usual one. With `false`, pieces are yielded as they are. */
  spool?: string | false;
  /** The output folder, which a walk through folders leaves out. */
  outputFolder?: string;
  onPiece?(piece: PieceInfo): void;
  /** Called for each input that held no file and no piece. */
  onNothing?(source: string): void;
}

export class Run {
  readonly limits: Limits;
  meter: ExpansionMeter;
  /** Opened for the first piece. */
  spool: Spool | undefined;
  /** Files and pieces so far. */
  finds = 0;
  /** Of the finds, those that the consumer did not want. */
  unwanted = 0;
  /** Errors so far. Pieces are kept if their result met one. */
  failures = 0;
  private output = 0;
  private unheard: Warning | undefined;

  constructor(readonly options: RunOptions) {
    this.limits = withDefaults(options.limits);
    this.meter = new ExpansionMeter(this.limits);
  }

  warn(warning: Warning): void {
    if (this.options.onWarning) this.options.onWarning(warning);
    else if (warning.lost) this.unheard ??= warning;
  }

  /** Reports an error that the run can outlive, or throws it. */
  fail(error: unknown): void {
    this.failures++;
    if (!(error instanceof MpackError) || !this.options.onError) throw error;
    this.options.onError(error);
  }

  countOutput(bytes: number): void {
    this.output += bytes;
    enforce(this.limits, 'maxOutput', this.output);
  }

  /** Damage is never silent. */
  finish(): void {
    if (this.unheard) throw new MpackError('damaged', `${this.unheard.source}: ${this.unheard.message}`);
  }
}

/** The state of one message of an input, shared by all that is nested in it. */
export interface Origin {
  source: string;
  /** Its place in a mailbox. */
  number?: number;
  envelope: Envelope;
  /** The input's size, or 0 if unknown. */
  sizeBound: number;
  emlxPath?: string;
  parts: number;
  /** Text that waits for the next file. */
  description?: Stash;
  /** The charset last declared, to try on names in raw bytes. */
  charsetHint?: string;
}

/** A place in a message. */
export interface Scope {
  run: Run;
  origin: Origin;
  /** As IMAP numbers parts, carried on into containers. Empty for a message itself. */
  part: string;
  depth: number;
  /** The part number of the nearest file that this lies in. */
  container: string | undefined;
  /** Inside an attached message, whose text is not the main text. */
  isAttached: boolean;
  /** Joined from the spool, whose pieces will be deleted. */
  isJoined: boolean;
}

/** The scope of the `index`th thing found inside `scope`. */
export function inside(scope: Scope, index: number): Scope {
  enforce(scope.run.limits, 'maxDepth', scope.depth + 1);
  enforce(scope.run.limits, 'maxParts', ++scope.origin.parts);
  return { ...scope, part: subPart(scope.part, index), depth: scope.depth + 1 };
}

export function warn({ run, origin, part }: Scope, problem: Problem): void {
  run.warn({ ...problem, source: origin.source, messageNumber: origin.number, part: part || undefined });
}

export function dropDescription(origin: Origin): void {
  origin.description?.close();
  origin.description = undefined;
}

/** One thing in the mail. Its body must be read before the next thing is asked for. */
export interface Found {
  /** `text` is unnamed text, `piece` what would go to the spool, and `structure` has no content to give. */
  role: 'file' | 'text' | 'piece' | 'structure';
  scope: Scope;
  type: string;
  name?: string;
  charset?: string;
  fields?: readonly Field[];
  body?: Chunks & { readonly error?: unknown };
  description?: Stored;
  /** Set by the consumer, for warnings to use. */
  savedAs?: string;
  /** Set by the consumer for a file that it does not want, whose damage is then nobody's concern. */
  isUnwanted?: boolean;
}

export type Finds = AsyncGenerator<Found, void>;
