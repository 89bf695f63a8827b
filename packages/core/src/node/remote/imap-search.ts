// Searches that let a server leave out mail that cannot pass a filter. Each asks for more than the filter does,
// since servers differ in charsets and time zones, and the header decides.

import type { SearchObject } from 'imapflow';
import type { MessageFilter } from '../../mailboxes/message-filter.js';

/** IMAP compares days, in whatever zone the server or the sender is in. */
const SLACK_MS = 2 * 864e5;

function anyOf(searches: SearchObject[]): SearchObject {
  return searches.length === 1 ? searches[0] : { or: searches };
}

/**
 * Only an address is searched for. A name or a subject may be in a charset that the server does not know, or differ in
 * ways that only we pass over, and then its search would leave out mail that matches.
 */
function addressSearch(fields: string[], given: string | readonly string[] = []): SearchObject[] {
  const addresses = [given].flat();
  if (addresses.length === 0 || !addresses.every((text) => /^[\w.+-]*@[\w.-]*$/.test(text))) return [];
  return [anyOf(addresses.flatMap((address) => fields.map((field) => ({ [field]: address }))))];
}

/** A message must be found by all of them. A server that matches only whole words cannot be asked for text. */
export function searchesFor({ from, to, since, before }: MessageFilter, findsSubstrings: boolean): SearchObject[] {
  const texts = [...addressSearch(['from'], from), ...addressSearch(['to', 'cc'], to)];
  const [early, late] = [since && new Date(+since - SLACK_MS), before && new Date(+before + SLACK_MS)];
  return [
    ...(findsSubstrings ? texts : []),
    // A message without a Date goes by its arrival.
    ...(early ? [anyOf([{ sentSince: early }, { since: early }])] : []),
    ...(late ? [anyOf([{ sentBefore: late }, { before: late }])] : []),
  ];
}
