// What all split formats share: a piece goes to the spool, and the one that completes its set brings out the result.
import { type Chunks, LF } from '../bytes/chunks.js';
import { damage, notice } from '../errors.js';
import { enforce } from '../limits.js';
import { entryAt } from '../node/disk/io.js';
import { defaultSpoolFolder } from '../node/spool/layout.js';
import { type Claim, type NewPiece, readPiece, Spool } from '../node/spool/spool.js';
import { type Finds, type Scope, warn } from './extraction.js';
import { offer } from './file.js';

const NEWLINE = Buffer.of(LF);

/** A set's pieces in order. Pieces are cut between lines, so one that lacks its last line end has lost it. */
export async function* joinedPieces({ set, total }: Claim, between?: Buffer): Chunks {
  for (let number = 1; number <= total; number++) {
    let last = LF;
    for await (const chunk of readPiece(set.piecePath(number))) {
      last = chunk[chunk.length - 1];
      yield chunk;
    }
    if (number < total && last !== LF) yield NEWLINE;
    if (number < total && between) yield between;
  }
}

export async function* spoolPiece(scope: Scope, piece: NewPiece, join: (scope: Scope, claim: Claim) => Finds): Finds {
  const { run, origin } = scope;
  const { id, number } = piece;
  enforce(run.limits, 'maxPieces', Math.max(number, piece.total ?? 0));
  if (run.options.spool === false) {
    const type = piece.kind === 'partial' ? 'message/partial' : `application/x-${piece.kind}-piece`;
    const name = `${id} (${number}${piece.total ? `/${piece.total}` : ''})`;
    return yield* offer(scope, { role: 'piece', type, name, body: piece.content, opening: 'none' });
  }
  run.spool ??= new Spool(run.options.spool ?? defaultSpoolFolder(), run.options.signal);
  const { total, verdict, claim } = await run.spool.add(piece);
  try {
    run.finds++;
    run.options.onPiece?.({ source: origin.source, id, number, total });
    if (verdict === 'conflict')
      warn(
        scope,
        damage('conflicting-piece', `part ${number} of ${id} differs from the one already saved, which is kept`),
      );
    if (!claim) return;
    let size = 0;
    for (let each = 1; each <= claim.total; each++) size += entryAt(claim.set.piecePath(each))?.size ?? 0;
    run.meter.consumed += size;
    origin.sizeBound = Math.max(origin.sizeBound, size);
    const { failures, finds, unwanted } = run;
    yield* join({ ...scope, isJoined: true }, claim);
    const isAllLeftOut = run.unwanted > unwanted && run.unwanted - unwanted === run.finds - finds;
    if (run.failures > failures || isAllLeftOut)
      return warn(
        scope,
        notice('invalid-piece', `the pieces of ${id} stay in ${claim.set.path}; any of them, given again, joins them`),
      );
    if (claim.set.record()?.isAmbiguous) {
      warn(
        scope,
        damage(
          'conflicting-piece',
          `two posts of ${id} cannot be told apart, so this one may be mixed; its pieces stay in ${claim.set.path}`,
        ),
      );
    }
    await claim.finish();
  } finally {
    claim?.release();
  }
}
