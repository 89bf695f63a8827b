import type { Chunks } from '../bytes/chunks.js';
import { chunksOf } from '../bytes/stored.js';
import { Stash } from '../bytes/temp-file.js';
import type { Input } from '../inputs/input.js';
import { type Found, type PieceInfo, type ReadOptions, Run, type RunOptions } from './extraction.js';
import { Chooser, candidateOf, type Filter } from './filter.js';
import { walk } from './walk.js';

export interface UnpackOptions extends ReadOptions {
  /** Unnamed text parts are files too, as with `munpack -t`. */
  text?: boolean;
  filter?: Filter;
  /** The folder for pieces of split messages; the default is `$TMPDIR/m-prts-$USER`. With `false` each piece is a file. */
  spool?: string | false;
  /** Called for each piece that goes to the spool. */
  onPiece?(piece: PieceInfo): void;
  /** Called for each input that held no file and no piece. */
  onNothing?(source: string): void;
}

export function startRun(options: UnpackOptions, own: Partial<RunOptions> = {}): Run {
  const { filter, text } = options;
  return new Run({
    ...options,
    text: filter?.parts?.length ? 'is-always-file' : text ? 'is-file' : 'describes',
    ...own,
  });
}

export type Chosen = Found & { body: Chunks };

/** Reads a body to learn its size. Undefined if the size is not wanted, or reading failed, which the walk will report. */
async function measured(found: Chosen, chooser: Chooser, run: Run): Promise<Stash | undefined> {
  const stash = new Stash();
  try {
    for await (const chunk of found.body) {
      stash.append(chunk);
      if (stash.size > chooser.maxSize) break;
    }
    if (chooser.acceptsSize(stash.size)) return stash;
  } catch (error) {
    stash.close();
    if (!found.body.error) run.fail(error);
  }
  stash.close();
  return undefined;
}

/** The files that the options ask for. */
export async function* chosenFiles(
  run: Run,
  inputs: Input | readonly Input[],
  options: UnpackOptions,
): AsyncGenerator<Chosen> {
  const chooser = options.filter && new Chooser(options.filter);
  for await (const found of walk(run, inputs)) {
    if (!found.body) continue;
    const file = found as Chosen;
    const candidate = candidateOf(found);
    found.isUnwanted =
      chooser && !(chooser.accepts(candidate) && (found.role !== 'text' || options.text || chooser.names(candidate)));
    if (found.isUnwanted) continue;
    if (!chooser?.needsSize) {
      yield file;
      continue;
    }
    const stash = await measured(file, chooser, run);
    found.isUnwanted = !stash;
    try {
      if (stash) yield Object.assign(file, { body: chunksOf(stash) });
    } finally {
      stash?.close();
    }
  }
}
