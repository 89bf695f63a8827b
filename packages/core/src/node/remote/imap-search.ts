// Searches that let a server leave out mail that cannot pass a filter. Each asks for more than the filter does,
// since servers differ in charsets and time zones, and the header decides.

import type { SearchObject } from 'imapflow';
import type { MessageFilter } from '../../mailboxes/message-filter.js';

/** IMAP compares days, in whatever zone the server or the sender is in. */
const SLACK_MS = 2 * 864e5;
const SHORTEST_WORD = 3;

function anyOf(searches: SearchObject[]): SearchObject {
  return searches.length === 1 ? searches[0] : { or: searches };
}

/** Exchange refuses all but ASCII, and servers rewrite spaces and quotes. */
function longestWord(text: string): string {
  return (text.match(/[\w.@+-]+/g) ?? []).reduce(
    (longest, word) => (word.length > longest.length ? word : longest),
    '',
  );
}

function textSearch(fields: string[], given: string | readonly string[] = []): SearchObject[] {
  const words = [given].flat().map((text) => longestWord(text.normalize('NFKC')));
  if (words.length === 0 || words.some(({ length }) => length < SHORTEST_WORD)) return [];
  return [anyOf(words.flatMap((word) => fields.map((field) => ({ [field]: word }))))];
}

/** A message must be found by all of them. A server that matches only whole words cannot be asked for text. */
export function searchesFor(
  { from, to, subject, since, before }: MessageFilter,
  findsSubstrings: boolean,
): SearchObject[] {
  const texts = [...textSearch(['from'], from), ...textSearch(['to', 'cc'], to), ...textSearch(['subject'], subject)];
  const [early, late] = [since && new Date(+since - SLACK_MS), before && new Date(+before + SLACK_MS)];
  return [
    ...(findsSubstrings ? texts : []),
    // A message without a Date goes by its arrival.
    ...(early ? [anyOf([{ sentSince: early }, { since: early }])] : []),
    ...(late ? [anyOf([{ sentBefore: late }, { before: late }])] : []),
  ];
}
