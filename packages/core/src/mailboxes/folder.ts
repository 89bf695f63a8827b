import { type Dirent, readdirSync, realpathSync, statSync } from 'node:fs';
import { systemPath, textOfBytes } from '../bytes/raw-text.js';
import { fileError } from '../errors.js';

/** What mail programs and servers keep beside the messages. */
const BOOKKEEPING =
  /^(dovecot[.-]|courier(imap|pop)|maildirfolder$|maildirsize$|subscriptions$|\.mh_sequences$|\.uidvalidity$|\.mbsyncstate|\.DS_Store$|\.mpack-tmp-|\.notmuch$|\.git$|Info\.plist$)|\.msf$/;

interface Entry {
  name: string;
  kind: Pick<Dirent, 'isFile' | 'isDirectory' | 'isSymbolicLink'>;
}

function byName(a: Entry, b: Entry): number {
  // MH and Apple Mail number their messages, so 9 goes before 10.
  const difference = Number.parseInt(a.name, 10) - Number.parseInt(b.name, 10);
  return difference || (a.name < b.name ? -1 : 1);
}

/** Links to files are followed, as search tools make folders of them. Links to folders could loop. */
function isFile({ kind }: Entry, path: string): boolean {
  if (!kind.isSymbolicLink()) return kind.isFile();
  try {
    return statSync(systemPath(path)).isFile();
  } catch {
    // Opening it will give the error.
    return true;
  }
}

function isSameFolder(path: string, other: string): boolean {
  try {
    return realpathSync.native(systemPath(path)) === realpathSync.native(other);
  } catch {
    // Listing it will give the error.
    return false;
  }
}

/** The files under a Maildir or any other folder, by relative path. `output` is left out: it holds our own files. */
export function* filesIn(
  folder: string,
  output: string | undefined,
  onError: (error: unknown) => void,
): Generator<string> {
  let entries: Entry[];
  try {
    const listing = readdirSync(systemPath(folder), { withFileTypes: true, encoding: 'buffer' });
    entries = listing.map((kind) => ({ name: textOfBytes(kind.name), kind })).sort(byName);
  } catch (error) {
    onError(fileError('read', folder, error));
    return;
  }
  const has = (name: string): boolean => entries.some((entry) => entry.name === name);
  // A Maildir's tmp holds mail that is still arriving. Apple's Attachments are reached through their messages.
  const skipped = has('cur') && has('new') ? 'tmp' : has('Messages') ? 'Attachments' : undefined;
  for (const entry of entries) {
    const path = `${folder}/${entry.name}`;
    if (entry.name === skipped || BOOKKEEPING.test(entry.name)) continue;
    if (entry.kind.isDirectory() && !(output && isSameFolder(path, output))) {
      for (const name of filesIn(path, output, onError)) yield `${entry.name}/${name}`;
    } else if (isFile(entry, path)) {
      yield entry.name;
    }
  }
}
