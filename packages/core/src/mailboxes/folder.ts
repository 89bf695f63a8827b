// Which files of a Maildir, or of any other folder, are read, and in what order.

import { notice } from '../errors.js';
import type { Folder, FolderEntry } from '../inputs/opened.js';
import type { Reading } from '../reading.js';

/** What mail programs and servers keep beside the messages. */
const BOOKKEEPING =
  /^(dovecot(\.(index|list\.index|map\.index|mailbox\.log|sieve|svbin)|-(uidlist|keywords|uidvalidity|acl|shared|quota|virtual|attributes))|courier(imap|pop)|maildirfolder$|maildirsize$|subscriptions$|\.mh_sequences$|\.uidvalidity$|\.mbsyncstate|\.DS_Store$|\.mpack-tmp-|\.notmuch$|\.git$|Info\.plist$)|\.msf$/;

/**
 * For a path in an archive, where the folders around it cannot be listed.
 * There a Maildir's tmp is known by the names in it, and Apple's Attachments by their numbers.
 */
export function isBookkeeping(path: readonly string[]): boolean {
  return (
    /(^|\/)(tmp\/\d{9,}\.[^/]*\.[^/]*$|Attachments\/\d+\/[\d.]+\/[^/]*$|\.git\/|\.notmuch\/)/.test(path.join('/')) ||
    BOOKKEEPING.test(path[path.length - 1])
  );
}

function byName(a: FolderEntry, b: FolderEntry): number {
  // MH and Apple Mail number their messages, so 9 goes before 10.
  const difference = Number.parseInt(a.name, 10) - Number.parseInt(b.name, 10);
  return difference || (a.name < b.name ? -1 : 1);
}

/** The walk through one input's folders. Links are followed, and each folder is read once. */
export class FolderWalk {
  private readonly seen = new Set<string>();
  private top: string | undefined;

  /** `output` is left out, since it holds our own files. */
  constructor(
    private readonly reading: Reading,
    private readonly output: string | undefined,
  ) {}

  entriesOf(folder: Folder): FolderEntry[] {
    if (!this.isToBeRead(folder)) return [];
    const entries = folder.entries().sort(byName);
    const has = (name: string): boolean => entries.some((entry) => entry.name === name);
    // A Maildir's tmp holds mail that is still arriving. Apple's Attachments are reached through their messages.
    const skipped = has('cur') && has('new') ? 'tmp' : has('Messages') ? 'Attachments' : undefined;
    return entries.filter(({ name }) => name !== skipped && !BOOKKEEPING.test(name));
  }

  private isToBeRead({ realPath, label }: Folder): boolean {
    if (this.seen.has(realPath) || (this.top !== undefined && realPath === this.output)) return false;
    this.seen.add(realPath);
    this.top ??= realPath;
    if (!this.top.startsWith(realPath.replace(/\/?$/, '/')) || this.top === realPath) return true;
    this.reading.warn({
      ...notice('not-mail', 'this link is not followed, as it leads to a folder above the input'),
      source: label,
    });
    return false;
  }
}
