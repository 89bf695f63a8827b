import { chunksOf, readAt } from '../bytes/stored.js';
import { Stash } from '../bytes/temp-file.js';
import { rawHeader } from '../headers/fields.js';
import type { Input } from '../inputs/input.js';
import { decodedText, textRank } from '../mime/text.js';
import { startRun } from './chosen.js';
import { describe, type PartInfo } from './describe.js';
import type { Origin, ReadOptions } from './extraction.js';
import { Chooser, candidateOf, type Filter } from './filter.js';
import { walk } from './walk.js';

export interface MainText extends PartInfo {
  /** The text, with LF line ends. It can be read until the next message's is asked for. */
  text: AsyncIterable<string>;
}

/** The main text of each message, whatever its encoding and charset. That of an attached message does not count. */
export async function* mainTexts(
  input: Input | readonly Input[],
  options: ReadOptions & { filter?: Filter } = {},
): AsyncGenerator<MainText, void> {
  const chooser = new Chooser(options.filter);
  let best: { origin: Origin; rank: number; info: PartInfo; stash: Stash } | undefined;
  const result = ({ info, stash }: { info: PartInfo; stash: Stash }): MainText => ({
    ...info,
    text: decodedText(chunksOf(stash), info.charset),
  });
  try {
    for await (const found of walk(startRun({ ...options, spool: false }, { text: 'is-always-file' }), input)) {
      const { origin, isAttached } = found.scope;
      if (best && best.origin !== origin) {
        yield result(best);
        best.stash.close();
        best = undefined;
      }
      const candidate = candidateOf(found);
      // mutt and scripts give the text a name, and still mean it to be shown.
      const isShown =
        found.role === 'text' ||
        (/^text\//i.test(found.type) && /^inline/i.test(rawHeader(found.fields ?? [], 'content-disposition') ?? ''));
      const isCandidate = chooser.names(candidate) ? /^text\//i.test(found.type) : isShown && !isAttached;
      found.isUnwanted = !isCandidate || !chooser.accepts(candidate) || best?.rank === 4;
      if (found.isUnwanted || !found.body) continue;
      const stash = await Stash.of(found.body).catch((error: unknown) => {
        if (!found.body?.error) throw error;
      });
      const rank = stash ? textRank(found.type, readAt(stash, 0, 1024), found.name !== undefined) : 0;
      if (stash && rank > (best?.rank ?? 0)) {
        best?.stash.close();
        best = { origin, rank, info: describe(found), stash };
      } else {
        stash?.close();
      }
    }
    if (best) yield result(best);
  } finally {
    best?.stash.close();
  }
}
