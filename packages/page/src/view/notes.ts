// Warnings: a plain sentence first, and the particulars beneath it.

import type { Problem, WaitingSet } from '../model.js';
import { counted, explanation, missingPieces } from '../words.js';
import { element } from './dom.js';

function note(isSerious: boolean, headline: string, ...details: string[]): HTMLElement {
  const lines = details.map((detail) => element('p', '', detail));
  return element('div', isSerious ? 'note serious' : 'note', element('strong', '', headline), ...lines);
}

export function problemNote(problem: Problem): HTMLElement {
  return note(problem.lost, explanation(problem), problem.detail);
}

export function failureNote(headline: string, reason: string): HTMLElement {
  return note(true, headline, reason);
}

export function stoppedNote(): HTMLElement {
  return note(false, 'You stopped the reading.', 'Some messages and files may not be listed.');
}

export function waitingNote(set: WaitingSet): HTMLElement {
  const { title, present, total } = set;
  const missing = missingPieces(set);
  if (!missing)
    return note(
      false,
      `Some pieces of “${title}” were left over.`,
      'They may be second copies. If a file is damaged, press “Start again” and add only the newer copy.',
    );
  const have = total ? `${present.length} of ${counted(total, 'piece')}` : counted(present.length, 'piece');
  return note(
    false,
    `“${title}” was sent in pieces, and some are not here yet.`,
    `You have ${have}. Still missing: ${missing}.`,
    'Each piece came as a mail of its own. Save the missing ones from your mail program and add them, in any order.',
  );
}
