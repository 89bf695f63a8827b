import type { Chunks } from '../bytes/chunks.js';
import type { Stored } from '../bytes/stored.js';
import type { Report } from '../errors.js';
import type { Envelope } from '../headers/envelope.js';
import type { Limits } from '../limits.js';

/** One thing inside a container. Its body or items are read to their end before the next item is asked for. */
export type Item =
  /** Is written, and opened in turn if it is a container. The name is the sender's, not yet safe. */
  | { kind: 'file'; name?: string; type?: string; body: Chunks }
  /** A message's body, which follows the rules for unnamed text parts. */
  | { kind: 'text'; type: string; charset?: string; body: Chunks }
  /** A MIME message or entity. */
  | { kind: 'mime'; body: Chunks }
  /** An embedded message that has no bytes of its own to write. */
  | { kind: 'group'; name?: string; type: string; items: AsyncIterable<Item> }
  /** Describes the message that the items after it belong to, where the mail around it has not. */
  | { kind: 'envelope'; envelope: Envelope };

export interface ContainerContext {
  report: Report;
  limits: Limits;
  /** How deep the container itself lies, to count against `limits.maxDepth`. */
  depth: number;
  /** The container's own name, if it has one. */
  name?: string;
}

/** Yields nothing if the content turns out to be something else that has the same signature. */
export type Opener =
  /** Reads from front to back. */
  | { stream(chunks: Chunks, context: ContainerContext): AsyncIterable<Item> }
  /** Needs random access. */
  | { stored(stored: Stored, context: ContainerContext): AsyncIterable<Item> };

/** A file that holds other files. An opener reports damage, or throws an MpackError with the code `damaged`. */
export interface Container {
  type: string;
  /** Whether the first bytes (SIGNATURE_LENGTH of them, if there are that many) may start this format. */
  matches(start: Buffer): boolean;
  /** What to call a bare input that has the signature and holds nothing, such as a Word file. */
  lookalike?: string;
  /** Loads the code, which plain mail never needs. */
  load(): Promise<Opener>;
}

export const SIGNATURE_LENGTH = 64;
