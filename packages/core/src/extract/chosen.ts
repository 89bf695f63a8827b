import type { Chunks } from '../bytes/chunks.js';
import { chunksOf } from '../bytes/stored.js';
import { TempFile } from '../bytes/temp-file.js';
import { FORMATS } from '../formats/registry.js';
import type { Input } from '../inputs/input.js';
import type { ReadOptions } from '../reading.js';
import type { ExtractionOptions } from './extraction.js';
import { type ExtractedPart, Extraction, type PieceInfo } from './extraction.js';
import type { Filter, PartFilter } from './filter.js';
import { walk } from './walk.js';

export interface UnpackOptions extends ReadOptions {
  /** Unnamed text parts are files too, as with `munpack -t`. */
  text?: boolean;
  filter?: Filter;
  /**
   * Leaves out the signatures of signed mail, and a winmail.dat or smime.p7m that was opened without loss. For
   * `unpackTo` it also means no descriptions, extensions on nameless files, `a-2.pdf` for `a.pdf.1`, and making the folder.
   */
  tidy?: boolean;
  /** The folder for pieces of split messages; the default is `$TMPDIR/m-prts-$USER`. With `false` each piece is a file. */
  spool?: string | false;
  /** Called for each piece that goes to the spool. */
  onPiece?(piece: PieceInfo): void;
  /** Called for each input that held no file and no piece. */
  onNothing?(source: string): void;
}

export function startExtraction(options: UnpackOptions, own: Partial<ExtractionOptions> = {}): Extraction {
  const { filter, text } = options;
  return new Extraction({
    ...options,
    formats: FORMATS,
    job: { name: 'stream', takesText: text },
    text: filter?.parts?.length ? 'is-always-file' : text ? 'is-file' : 'describes',
    ...own,
  });
}

export type ChosenFile = ExtractedPart & { body: Chunks };

/** Reads a body to learn its size. Undefined if the size is not wanted, or reading failed, which the walk will report. */
async function measured(
  found: ChosenFile,
  partFilter: PartFilter,
  extraction: Extraction,
): Promise<TempFile | undefined> {
  const copy = new TempFile();
  try {
    for await (const chunk of found.body) {
      copy.append(chunk);
      if (copy.size > partFilter.maxSize) break;
    }
    if (partFilter.acceptsSize(copy.size)) return copy;
  } catch (error) {
    copy.close();
    if (!found.body.error) extraction.fail(error);
  }
  copy.close();
  return undefined;
}

/** The files that the options ask for. */
export async function* chosenFiles(
  extraction: Extraction,
  inputs: Input | readonly Input[],
  options: UnpackOptions,
): AsyncGenerator<ChosenFile> {
  const partFilter = options.filter && (await (await import('./filter.js')).PartFilter.of(options.filter));
  for await (const found of walk(extraction, inputs)) {
    if (!found.body) continue;
    const file = found as ChosenFile;
    found.isUnwanted = partFilter && !partFilter.wants(found, options.text);
    if (found.isUnwanted) continue;
    if (!partFilter?.needsSize) {
      yield file;
      continue;
    }
    const copy = await measured(file, partFilter, extraction);
    found.isUnwanted = !copy;
    try {
      if (copy) yield Object.assign(file, { body: chunksOf(copy) });
    } finally {
      copy?.close();
    }
  }
}
