// Which of a server's folders are meant.

import { folderMatcher } from '../../mailboxes/message-filter.js';
import { ServerError } from '../net/server.js';

const MOST_SHOWN = 100;

/** People also write a folder in another letter case, with the server's own dots, or below INBOX. */
export function findFolder(given: string, folders: readonly string[]): string | undefined {
  const spellings: ((name: string) => string)[] = [
    (name) => name.normalize().replace(/^\/+|\/+$/g, ''),
    (name) => spellings[0](name).toLowerCase(),
    (name) => spellings[1](name).replaceAll('.', '/'),
    (name) => spellings[2](name).replace(/^inbox\//, ''),
  ];
  for (const spelled of spellings) {
    const found = folders.filter((folder) => spelled(folder) === spelled(given));
    if (found.length > 0) return found.length === 1 ? found[0] : undefined;
  }
  return undefined;
}

/** Without patterns, the URL's folder. With them, the folders that match, at or below the URL's if it names one. */
export function chooseFolders(
  all: readonly string[],
  named: string,
  patterns: readonly string[] | undefined,
): string[] {
  const matches = folderMatcher(patterns);
  const top = named === '' && matches ? '' : (findFolder(named || 'INBOX', all) ?? named);
  const isWithin = (folder: string): boolean => top === '' || folder === top || folder.startsWith(`${top}/`);
  const chosen = all.filter((folder) => (matches ? isWithin(folder) && matches(folder) : folder === top));
  if (chosen.length > 0) return chosen;
  const more = all.length > MOST_SHOWN ? `, and ${all.length - MOST_SHOWN} more` : '';
  const complaint = matches ? `no folder matches ${patterns?.join(' or ')}` : 'there is no such folder';
  throw new ServerError(`${complaint}; the folders are ${[...all].sort().slice(0, MOST_SHOWN).join(', ')}${more}`);
}
