import { chunksOf, readAt } from '../bytes/stored.js';
import { TempFile } from '../bytes/temp-file.js';
import { rawHeader } from '../headers/fields.js';
import type { Input } from '../inputs/input.js';
import { decodedText, textRank } from '../mime/text.js';
import type { ReadOptions } from '../reading.js';
import { startExtraction } from './chosen.js';
import { describe, type PartInfo } from './describe.js';
import type { MessageState } from './extraction.js';
import { candidateOf, type Filter, PartFilter } from './filter.js';
import { walk } from './walk.js';

export interface MainText extends PartInfo {
  /** The text, with LF line ends. It can be read until the next message's is asked for. */
  text: AsyncIterable<string>;
}

/**
 * Yields the text of each message, whatever its encoding and charset. That of an attached message does not count.
 *
 * @example
 * for await (const { message, text } of mainTexts('inbox.mbox')) {
 *   console.log(message.subject);
 *   for await (const piece of text) process.stdout.write(piece);
 * }
 */
export async function* mainTexts(
  input: Input | readonly Input[],
  options: ReadOptions & { filter?: Filter } = {},
): AsyncGenerator<MainText, void> {
  const partFilter = new PartFilter(options.filter);
  let best: { message: MessageState; rank: number; info: PartInfo; copy: TempFile } | undefined;
  const result = ({ info, copy }: { info: PartInfo; copy: TempFile }): MainText => ({
    ...info,
    text: decodedText(chunksOf(copy), info.charset),
  });
  try {
    for await (const found of walk(startExtraction({ ...options, spool: false }, { text: 'is-always-file' }), input)) {
      const { message } = found;
      const { isAttached } = found.scope;
      if (best && best.message !== message) {
        yield result(best);
        best.copy.close();
        best = undefined;
      }
      const candidate = candidateOf(found);
      // mutt and scripts give the text a name, and still mean it to be shown.
      const isShown =
        found.role === 'text' ||
        (/^text\//i.test(found.type) && /^inline/i.test(rawHeader(found.fields ?? [], 'content-disposition') ?? ''));
      const isCandidate = partFilter.names(candidate) ? /^text\//i.test(found.type) : isShown && !isAttached;
      found.isUnwanted = !isCandidate || !partFilter.accepts(candidate) || best?.rank === 4;
      if (found.isUnwanted || !found.body) continue;
      const copy = await TempFile.of(found.body).catch((error: unknown) => {
        if (!found.body?.error) throw error;
      });
      const rank = copy ? textRank(found.type, readAt(copy, 0, 1024), found.name !== undefined) : 0;
      if (copy && rank > (best?.rank ?? 0)) {
        best?.copy.close();
        best = { message, rank, info: describe(found), copy };
      } else {
        copy?.close();
      }
    }
    if (best) yield result(best);
  } finally {
    best?.copy.close();
  }
}
