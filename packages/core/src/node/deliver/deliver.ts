import { type Chunks, tap } from '../../bytes/chunks.js';
import type { ComposedMessage, Piece } from '../../compose/compose.js';
import { isComposed } from '../../compose/compose.js';
import { MpackError, notice, type Warning } from '../../errors.js';
import { type People, parseAddresses, peopleAsText } from '../../headers/addresses.js';
import type { Message } from '../../message/message.js';
import { checkProgram } from './program.js';
import { programOf, type Route, transportFor } from './route.js';
import { Refusal, type Transport } from './transport.js';

export interface DeliverOptions {
  /** Whom it goes to, in place of those in its To, Cc and Bcc. The header stays as it is. */
  to?: People;
  /** Where bounces go, if not to the From address. With an empty string there are none. */
  envelopeFrom?: string;
  /** Stops the delivery. The default is the one that `compose` was given. */
  signal?: AbortSignal;
  /** Only check what can be checked without connecting or running anything. */
  dryRun?: boolean;
  /** How long a server may be silent (5 minutes, and 10 after a message's end), or a program may run (an hour). */
  timeoutMs?: number;
  /** The waits before each new try after a temporary failure. The default is 1, 2 and 4 seconds. */
  retryDelaysMs?: readonly number[];
  /** Called with the number of bytes handed over so far. */
  onProgress?(done: number): void;
  /** Called when a piece has gone. */
  onSent?(piece: Piece): void;
  /** Called for what a program says although it succeeded, and before each new try. */
  onWarning?(warning: Warning): void;
}

/** A delivery that failed in whole or in part. It says how far it came. */
export class DeliveryError extends MpackError {
  override name = 'DeliveryError';

  constructor(
    reason: string,
    /** Pieces go in order, so these are the first `sent` of them. */
    readonly sent: number,
    readonly total: number,
    /** Recipients that were refused, and lack some pieces or all. */
    readonly refused: readonly string[],
    /** A piece was handed over, but no clear answer came: the one after those, or one for some of `refused`. */
    readonly isUncertain: boolean,
    options?: ErrorOptions,
    /** How many of the first pieces went to all, but for those whom the server refused outright. A resumption starts there. */
    readonly sentToAll: number = sent,
  ) {
    super('delivery', `${reason}; ${account(sent, total, refused, isUncertain)}`, options);
  }
}

function account(sent: number, total: number, refused: readonly string[], isUncertain: boolean): string {
  const doubt = `${total === 1 ? 'the message' : `piece ${sent + 1}`} may have arrived`;
  if (sent === 0) return isUncertain ? doubt : 'nothing was sent';
  const whom = refused.length > 0 && sent === total ? ' to the other recipients' : '';
  if (total === 1) return `the message was sent${whom}`;
  return `${sent === 1 ? 'piece 1' : `pieces 1-${sent}`} of ${total} ${sent === 1 ? 'was' : 'were'} sent${whom}${isUncertain && sent < total ? `, and ${doubt}` : ''}`;
}

/**
 * Whether the recipient may take the missing pieces later, so that a resumption has to go back to them. One whom the
 * server turned down for good, before any piece went, will not.
 */
function leavesGap({ isTemporary, isCollateral }: Refusal, sent: number): boolean {
  return sent > 0 || isTemporary || isCollateral;
}

/** Sends one piece, in as many transactions and tries as its recipients need. Returns the final refusals. */
async function sendPiece(
  transport: Transport,
  piece: Piece,
  recipients: readonly string[],
  retry: (refusal: Refusal, attempt: number) => Promise<boolean>,
): Promise<Refusal[]> {
  const final: Refusal[] = [];
  let waiting = recipients;
  let hasGone = false;
  /** Once some recipients have the piece, a failure is one only for the rest. */
  const blame = (error: unknown): Refusal[] => {
    if (!(error instanceof Refusal)) throw error;
    if (!hasGone) return [error];
    const { isTemporary, isUncertain } = error;
    const doubt = isUncertain ? ', to whom it may have arrived' : '';
    const reason = `${error.message} (for ${waiting.join(', ')}${doubt})`;
    return waiting.map((recipient) => new Refusal(reason, { isTemporary, isUncertain, recipient, isCollateral: true }));
  };
  const recipientsOf = (refusals: Refusal[]): string[] => refusals.flatMap(({ recipient }) => recipient ?? waiting);
  for (let attempt = 0; ; attempt++) {
    const deferred: Refusal[] = [];
    for (;;) {
      const refusals = await transport.send(piece, waiting).catch(blame);
      hasGone ||= recipientsOf(refusals).length < waiting.length;
      for (const refusal of refusals) if (!refusal.isOverflow) (refusal.isTemporary ? deferred : final).push(refusal);
      const overflow = recipientsOf(refusals.filter(({ isOverflow }) => isOverflow));
      if (overflow.length === 0) break;
      waiting = overflow;
    }
    if (deferred.length === 0 || !(await retry(deferred[0], attempt))) return [...final, ...deferred];
    waiting = recipientsOf(deferred);
  }
}

/**
 * Mails or posts the message, piece by piece. A refused recipient does not keep it from the others, but the call then
 * ends in a `DeliveryError`. A parsed message goes to those in its header, and its Bcc is left out.
 *
 * @example
 * const message = await compose({ from: 'me@example.org', to: 'ann@example.org', text: 'Hello' });
 * await deliver(message, { smtp: 'smtp://me@mail.example.org', password: process.env.SMTP_PASSWORD });
 */
export async function deliver(
  message: ComposedMessage | Message,
  route: Route,
  options: DeliverOptions = {},
): Promise<void> {
  const to = options.to === undefined ? undefined : peopleAsText(options.to);
  if (isComposed(message)) {
    const recipients = to === undefined ? undefined : [...new Set(parseAddresses(to).map(({ address }) => address))];
    return send(recipients ? { ...message, recipients } : message, route, options);
  }
  const parsed = await (await import('./parsed.js')).toSend(message, to);
  return send(parsed, route, options).finally(parsed.dispose);
}

async function send(message: ComposedMessage, route: Route, options: DeliverOptions): Promise<void> {
  const { pieceCount } = message;
  const { signal = message.signal } = options;
  const { retryDelaysMs = [1000, 2000, 4000], envelopeFrom } = options;
  // Node's timers take anything longer for no time at all.
  const timeoutMs = options.timeoutMs && Math.min(options.timeoutMs, 2 ** 31 - 1);
  const program = programOf(route);
  const source = program ?? ('smtp' in route ? 'SMTP' : 'NNTP');
  let sent = message.firstPiece - 1;
  let prefix = '';
  const onNotice = (text: string): void => options.onWarning?.({ ...notice('delivery', prefix + text), source });
  const retry = async (refusal: Refusal, attempt: number): Promise<boolean> => {
    if (attempt >= retryDelaysMs.length) return false;
    onNotice(`${refusal.message}; trying again`);
    await process.getBuiltinModule('node:timers/promises').setTimeout(retryDelaysMs[attempt], undefined, { signal });
    return true;
  };
  let bytesSent = 0;
  const watch = (chunks: Chunks): Chunks => {
    let done = bytesSent;
    return tap(chunks, ({ length }) => {
      signal?.throwIfAborted();
      done += length;
      options.onProgress?.(done);
    });
  };
  const transport = transportFor(message, route, { signal, timeoutMs, watch, onNotice, envelopeFrom });
  if (options.dryRun) return program === undefined ? undefined : checkProgram(program);
  const reasons = new Set<string>();
  const refused: string[] = [];
  let isUncertain = false;
  let sentToAll: number | undefined;
  try {
    for (const piece of message.pieces()) {
      signal?.throwIfAborted();
      prefix = pieceCount > 1 ? `piece ${piece.number}: ` : '';
      const recipients = message.recipients.filter((recipient) => !refused.includes(recipient));
      const refusals = await sendPiece(transport, piece, recipients, retry);
      const isOver = refusals.some(({ recipient }) => !recipient) || refusals.length >= Math.max(1, recipients.length);
      // In the middle of a set, the flag speaks of the piece that stopped it.
      isUncertain = (!isOver && isUncertain) || refusals.some((refusal) => refusal.isUncertain);
      if (refusals.some((refusal) => leavesGap(refusal, sent))) sentToAll ??= sent;
      for (const { message: reason, recipient } of refusals) {
        reasons.add(recipient && sent > 0 ? `${reason} (from piece ${piece.number} on)` : reason);
        if (recipient) refused.push(recipient);
      }
      if (isOver) break;
      sent++;
      bytesSent += piece.size;
      options.onSent?.(piece);
    }
  } catch (error) {
    // With part of a set on its way, even an interruption must say how much.
    if (sent === 0 || !(error instanceof MpackError || signal?.aborted)) throw error;
    const reason = error instanceof MpackError ? error.message : 'stopped';
    throw new DeliveryError(
      [...reasons, reason].join('; '),
      sent,
      pieceCount,
      refused,
      signal?.aborted ?? false,
      {
        cause: error,
      },
      sentToAll,
    );
  } finally {
    await transport.close();
  }
  if (reasons.size > 0)
    throw new DeliveryError([...reasons].join('; '), sent, pieceCount, refused, isUncertain, undefined, sentToAll);
}
