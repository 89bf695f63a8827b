import { createHash } from '../codecs/hash.js';
import type { Input } from '../inputs/input.js';
import { startRun } from './chosen.js';
import { describe, type PartInfo } from './describe.js';
import type { Found, ReadOptions } from './extraction.js';
import { Chooser, candidateOf, type Filter } from './filter.js';
import { walk } from './walk.js';

export interface InspectedPart extends PartInfo {
  /** `text` is unnamed text, `piece` would go to the spool, and `structure` is a multipart or the like. */
  kind: 'file' | 'text' | 'piece' | 'structure';
  /** 0 for a message itself. */
  depth: number;
  /** Decoded. Undefined for a structure. */
  size?: number;
  /** In hex, with the `sha256` option. */
  sha256?: string;
}

export interface InspectOptions extends ReadOptions {
  /** Leaves out the parts that it does not match. Structures always pass. */
  filter?: Filter;
  sha256?: boolean;
}

async function measure(
  { body }: Found,
  wantsHash: boolean | undefined,
): Promise<Pick<InspectedPart, 'size' | 'sha256'> | undefined> {
  if (!body) return {};
  const hash = wantsHash ? createHash('sha256') : undefined;
  let size = 0;
  try {
    for await (const chunk of body) {
      size += chunk.length;
      hash?.update(chunk);
    }
  } catch {
    // The walk reports a body that could not be read.
    return undefined;
  }
  return { size, sha256: hash?.digest('hex') };
}

/** Every part of the mail, depth first and with containers opened. Nothing is written, not even to the spool. */
export async function* inspect(
  input: Input | readonly Input[],
  options: InspectOptions = {},
): AsyncGenerator<InspectedPart, void> {
  const chooser = new Chooser(options.filter);
  for await (const found of walk(
    startRun({ ...options, spool: false }, { text: 'is-always-file', showsStructure: true }),
    input,
  )) {
    found.isUnwanted = found.body && !chooser.accepts(candidateOf(found));
    const measured = found.isUnwanted ? undefined : await measure(found, options.sha256);
    if (measured?.size !== undefined && !chooser.acceptsSize(measured.size)) found.isUnwanted = true;
    else if (measured) yield { ...describe(found), kind: found.role, depth: found.scope.depth, ...measured };
  }
}
