// What the path of a file in a Maildir, or in a mail program's folders, says about the mail in it.
import { type Flag, flagsInMarks } from './flags.js';

/** Undefined if the name is not a Maildir's. Where a colon cannot be in a name, `;` or `!` stands for it. */
export function flagsInName(name: string | undefined): Flag[] | undefined {
  const letters = /[:;!]2,([A-Za-z]*)$/.exec(name ?? '')?.[1];
  if (letters === undefined) return undefined;
  return flagsInMarks(letters, { seen: 'S', answered: 'R', flagged: 'F', deleted: 'T', draft: 'D', forwarded: 'P' });
}

/** The mail folder of the file at `path`. A file that holds many messages is a folder itself. */
export function folderAt(path: readonly string[], holdsMany: boolean): string {
  const steps = holdsMany ? [...path] : path.slice(0, -1);
  // Below NAME.mbox, Apple Mail has only folders of its own making.
  const apple = steps.findLastIndex((step) => step.endsWith('.mbox'));
  if (apple >= 0 && /^(Messages|mbox)$/.test(steps.at(-1) ?? '')) steps.length = apple + 1;
  if (!holdsMany && /^(cur|new)$/.test(steps.at(-1) ?? '')) {
    steps.pop();
    const last = steps.pop() ?? 'INBOX';
    // Maildir++ writes Archive/2024 as .Archive.2024.
    steps.push(...(last.startsWith('.') ? last.split('.').filter(Boolean) : [last]));
  }
  return steps.map((step) => step.replace(/(?<=.)\.(mbox|mbx|sbd)(\.(gz|bz2|xz|zst))?$/i, '')).join('/');
}
