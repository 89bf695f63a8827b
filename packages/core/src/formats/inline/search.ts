// Unnamed text: a description, a file with -t, and in either case a place where files may hide.
// Most text hides none, so the code for each kind is loaded when its marker is met.
import { type Chunks, drain, tap } from '../../bytes/chunks.js';
import { readAt } from '../../bytes/stored.js';
import { Stash } from '../../bytes/temp-file.js';
import { type ByteWindow, peek } from '../../bytes/window.js';
import { notice, type Problem } from '../../errors.js';
import { type Finds, inside, type Scope, warn } from '../../extract/extraction.js';
import { type Offer, offer, reportProblems } from '../../extract/file.js';
import type { Opening } from '../../extract/openings.js';
import { MarkerFinder } from './markers.js';
import { labelFromSubject } from './piece-labels.js';

const LONGEST_PIECE_DESCRIPTION = 1024 * 1024;

export interface TextContext {
  /** The raw subject of the message, which may say that the text is a piece. */
  subject?: string;
  /** The text is not a MIME part, so MIME that lost its header may start in it. */
  isWhole?: boolean;
  /** It is a part with an empty header. The real one may lie below a stray blank line. */
  lacksHeader?: boolean;
  /** It is an ordinary message with no MIME to it, which 1.6 never writes. */
  isPlainMessage?: boolean;
  /** Numbers the finds, where several texts share one part number. */
  counter?: { count: number };
}

function finderFor({ subject, isWhole, lacksHeader, isPlainMessage }: TextContext, isClassic = false): MarkerFinder {
  return new MarkerFinder({
    label: subject === undefined ? undefined : labelFromSubject(subject),
    findsPieces: subject !== undefined || isPlainMessage,
    findsMime: isWhole || lacksHeader,
    findsPgp: !isClassic && (subject !== undefined || isPlainMessage),
  });
}

/** Finds the files in a text, and reads it to its end. What is not a file goes to `prose`. */
export async function* walkText(
  scope: Scope,
  window: ByteWindow,
  context: TextContext,
  prose?: Stash,
  finder = finderFor(context, scope.run.options.classic),
): Finds {
  const counter = context.counter ?? { count: 0 };
  const next = (): Scope => inside(scope, ++counter.count);
  for (;;) {
    for await (const chunk of finder.prose(window)) prose?.tryAppend(chunk);
    const { marker, label } = finder;
    if (!marker) break;
    if (marker.kind === 'yenc') {
      const { walkYenc } = await import('./yenc.js');
      yield* walkYenc(next(), window, marker.keywords);
    } else if (label && label.number > 0 && ['uuencode', 'binhex', 'continuation'].includes(marker.kind)) {
      const above = prose ? readAt(prose, 0, LONGEST_PIECE_DESCRIPTION).toString('latin1') : '';
      const { saveTextPiece } = await import('./split-text.js');
      return yield* saveTextPiece(counter.count === 0 ? scope : next(), label, marker, window, above);
    } else {
      const { walkBlock } = await import('./blocks.js');
      yield* walkBlock(next, window, marker);
    }
  }
  const isDescription = finder.label?.number === 0 && counter.count === 0 && context.isPlainMessage;
  if (!isDescription || !finder.label || !prose) return;
  const { saveDescriptionPiece } = await import('./split-text.js');
  yield* saveDescriptionPiece(scope, finder.label, prose);
}

/** For text that is written as a file. Only what follows its first marker is copied, which for most text is nothing. */
export function searchingText(context: TextContext): Opening {
  const finder = finderFor({ ...context, isWhole: false }, true);
  return {
    async *select(window, copy) {
      yield* finder.prose(window);
      yield* tap(window, (chunk) => copy.tryAppend(chunk));
    },
    async *open(scope, chunks) {
      yield* walkText(scope, await peek(chunks, 1), context, undefined, finder);
    },
  };
}

type Text = Pick<Offer, 'type' | 'charset' | 'fields'> & { body: Chunks; problems?: Problem[] };

export async function* unnamedText(scope: Scope, text: Text, context: TextContext): Finds {
  const { run, origin } = scope;
  const isPlain = text.type.toLowerCase() === 'text/plain' || context.isPlainMessage;
  if (run.options.text === 'is-always-file' || (run.options.text === 'is-file' && !context.isPlainMessage)) {
    return yield* offer(scope, { ...text, role: 'text', opening: isPlain ? searchingText(context) : 'none' });
  }
  // Of several texts in a row, the first describes the next file.
  const prose = origin.description && !context.isPlainMessage ? undefined : new Stash();
  const { finds } = run;
  try {
    if (isPlain) yield* walkText(scope, await peek(text.body, 1), context, prose);
    else await drain(prose ? tap(text.body, (chunk) => prose.tryAppend(chunk)) : text.body);
    if (text.problems) reportProblems(scope, undefined, text.problems);
    if (context.isWhole || origin.description) return;
    // Text that was nothing but encoded files describes nothing.
    if (prose && run.finds > finds && readAt(prose, 0, 1024).toString().trim() === '') return;
    if (prose?.failure) warn(scope, notice('malformed', `a description is left out: ${prose.failure.message}`));
    else origin.description = prose;
  } finally {
    if (origin.description !== prose) prose?.close();
  }
}
