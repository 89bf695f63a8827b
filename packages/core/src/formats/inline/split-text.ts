// Split uuencode and BinHex: articles whose subject or body says which piece they are.
import { type Chunks, chunksFrom, drain } from '../../bytes/chunks.js';
import { chunksOf, readAt, type Stored } from '../../bytes/stored.js';
import { Stash } from '../../bytes/temp-file.js';
import { type ByteWindow, peek } from '../../bytes/window.js';
import { BinHexDecoder } from '../../codecs/binhex.js';
import { createHash } from '../../codecs/hash.js';
import { decodeLines } from '../../codecs/line-decoder.js';
import { uuLineKind } from '../../codecs/uuencode.js';
import { damage, type Problem } from '../../errors.js';
import { dropDescription, type Finds, type Scope, warn } from '../../extract/extraction.js';
import { joinedPieces, spoolPiece } from '../../extract/pieces.js';
import { decodeRaw } from '../../headers/encoded-words.js';
import { uuData } from '../../mime/transfer.js';
import { type Claim, type DuplicateVerdict, readPiece } from '../../node/spool/spool.js';
import { linesWhile, skipLine } from './blocks.js';
import { type Marker, MarkerFinder } from './markers.js';
import { descriptionFrom, type PieceLabel } from './piece-labels.js';
import { walkText } from './search.js';

/** Tells the decoders that what follows may be anything, so that a signature is not taken for data. */
const BETWEEN_PIECES = Buffer.from('(end of piece)\n');
const TAIL_LENGTH = 32 * 1024;

/** A digest of the lines that could be data, which a new signature or header does not change. */
async function fingerprint(path: string): Promise<string> {
  const hash = createHash('sha256');
  const judge = (line: string): 'more' => {
    if ((line.length >= 60 && !line.includes(' ')) || (uuLineKind(line) === 'exact' && !line.startsWith('--'))) {
      hash.update(line, 'latin1');
    }
    return 'more';
  };
  await drain(linesWhile(await peek(readPiece(path), 1), judge));
  return hash.digest('hex');
}

async function compare(keptPath: string, newPath: string): Promise<DuplicateVerdict> {
  return (await fingerprint(keptPath)) === (await fingerprint(newPath)) ? 'same' : 'other-set';
}

async function* join(scope: Scope, claim: Claim): Finds {
  const { origin, run } = scope;
  dropDescription(origin);
  if (claim.set.has(0)) origin.description = await Stash.of(readPiece(claim.set.piecePath(0)));
  const { finds } = run;
  const text = await peek(joinedPieces(claim, BETWEEN_PIECES), 1);
  yield* walkText(scope, text, {}, undefined, new MarkerFinder({ isJoined: true }));
  if (run.finds > finds) return;
  run.failures++;
  warn(scope, damage('invalid-piece', 'the joined pieces do not start a file'));
}

function save(
  scope: Scope,
  label: PieceLabel,
  content: Chunks,
  extra: { isLast?: boolean; description?: Chunks },
): Finds {
  const key = `${scope.origin.envelope.from ?? ''} ${label.title}`;
  const isDescription = label.number === 0;
  return spoolPiece(
    scope,
    {
      kind: 'uuencode',
      id: decodeRaw(label.id),
      key,
      number: label.number,
      total: label.total,
      content,
      compare: isDescription ? async () => 'same' : compare,
      ...extra,
    },
    join,
  );
}

/** Piece 0 has no data; its whole text describes the file. */
export function saveDescriptionPiece(scope: Scope, label: PieceLabel, text: Stored): Finds {
  return save(scope, label, chunksOf(text), {});
}

/** "photo.jpg (2/5)" is often the second of five whole files. It is if every file that starts in it also ends. */
async function isSelfContained(data: Stored, label: PieceLabel): Promise<boolean> {
  const window = await peek(chunksOf(data), 1);
  const finder = new MarkerFinder({ label });
  for (await drain(finder.prose(window)); finder.marker; await drain(finder.prose(window))) {
    const problems: Problem[] = [];
    const binHex = new BinHexDecoder();
    if (finder.marker.kind === 'binhex') await drain(decodeLines(window, binHex));
    else skipLine(window);
    if (finder.marker.kind === 'uuencode') await drain(uuData(window, (problem) => problems.push(problem)));
    if (finder.marker.kind === 'binhex' ? !binHex.sawEnd : problems.some(({ code }) => code === 'truncated'))
      return false;
  }
  return true;
}

/** Takes the rest of the text, from its first data on, as a piece. `prose` is what stood above. */
export async function* saveTextPiece(
  scope: Scope,
  label: PieceLabel,
  marker: Marker,
  window: ByteWindow,
  prose: string,
): Finds {
  const data = await Stash.of(window);
  try {
    const isOnlyPiece = label.total === 1 && scope.run.options.spool !== false;
    // A later piece would start in the middle of a file, so one that starts a file has a date or a score in its subject.
    if (marker.kind !== 'continuation' && !isOnlyPiece && (label.number > 1 || (await isSelfContained(data, label)))) {
      return yield* walkText(scope, await peek(chunksOf(data), 1), {});
    }
    const tail = readAt(data, Math.max(0, data.size - TAIL_LENGTH), TAIL_LENGTH).toString('latin1');
    const text = label.number === 1 ? descriptionFrom(prose) : '';
    const description = text ? chunksFrom(Buffer.from(text, 'latin1')) : undefined;
    yield* save(scope, label, chunksOf(data), { isLast: /^end[ \t]*\r?$/m.test(tail), description });
  } finally {
    data.close();
  }
}
