// What the path of a file in a Maildir, or in a mail program's folders, says about the mail in it.

import { type Flag, flagsInMarks } from './flags.js';
import type { Location } from './mailbox.js';

const LETTERS: Record<Flag, string> = {
  draft: 'D',
  flagged: 'F',
  forwarded: 'P',
  answered: 'R',
  seen: 'S',
  deleted: 'T',
};

export function lettersFor(flags: readonly Flag[]): string {
  return flags
    .map((flag) => LETTERS[flag])
    .sort()
    .join('');
}

/** Servers keep folders' names in IMAP's own UTF-7 (RFC 3501 §5.1.3). */
function fromImapUtf7(name: string): string {
  return name.replace(/&([A-Za-z0-9+,]*)-/g, (whole, digits: string) => {
    const bytes = Buffer.from(digits.replaceAll(',', '/'), 'base64');
    if (digits === '') return '&';
    return bytes.length === 0 || bytes.length % 2 ? whole : bytes.swap16().toString('utf16le');
  });
}

/** The folder of a Maildir++ that holds a mail folder, whose levels may then have no dot. Empty for INBOX. */
export function maildirName(levels: readonly string[]): string {
  if (levels.length <= 1 && /^(inbox)?$/i.test(levels[0] ?? '')) return '';
  const encoded = (run: string): string =>
    run === '&'
      ? '&-'
      : `&${Buffer.from(run, 'utf16le').swap16().toString('base64').replace(/=/g, '').replaceAll('/', ',')}-`;
  return levels.map((level) => `.${level.replaceAll('.', '_').replace(/&|[^ -~]+/g, encoded)}`).join('');
}

/** Undefined if the name is not a Maildir's. Where a colon cannot be in a name, `;` or `!` stands for it. */
export function flagsInName(name: string | undefined): Flag[] | undefined {
  const letters = /[:;!]2,([A-Za-z]*)$/.exec(name ?? '')?.[1];
  if (letters === undefined) return undefined;
  return flagsInMarks(letters, LETTERS);
}

/** Whether the name is that of one message in a Maildir. */
export function isMaildirName(name: string | undefined): boolean {
  return /^\d{9,10}\.[^.]+\.(?!(gz|bz2|xz|zst|mbox|mbx)$).|[:;!]2,[A-Za-z]*$/.test(name ?? '');
}

/** A Maildir's name starts with the time of delivery. */
export function arrivalInName(name: string | undefined): Date | undefined {
  const seconds = isMaildirName(name) && Number(/^\d{9,10}(?=\.)/.exec(name as string)?.[0]);
  return seconds ? new Date(seconds * 1000) : undefined;
}

/** The mail folder of a file. One that is made to hold many messages is a folder itself. */
export function folderAt(location: Location, isMailbox: boolean): string {
  const path = location.inputName === undefined ? location.path : [location.inputName, ...location.path];
  const holdsMany = isMailbox && !/\.eml$/i.test(location.name ?? '');
  const steps = holdsMany ? [...path] : path.slice(0, -1);
  // Below NAME.mbox, Apple Mail has only folders of its own making.
  const apple = steps.findLastIndex((step) => step.endsWith('.mbox'));
  if (apple >= 0 && /^(Messages|mbox)$/.test(steps.at(-1) ?? '')) steps.length = apple + 1;
  if (!holdsMany && /^(cur|new)$/.test(steps.at(-1) ?? '')) {
    steps.pop();
    const last = steps.pop() ?? 'INBOX';
    // Maildir++ writes Archive/2024 as .Archive.2024.
    steps.push(...(last.startsWith('.') ? last.split('.').filter(Boolean).map(fromImapUtf7) : [last]));
  }
  return steps.map((step) => step.replace(/(?<=.)\.(mbox|mbx|sbd)(\.(gz|bz2|xz|zst))?$/i, '')).join('/');
}
