import { type Chunks, tap } from '../../bytes/chunks.js';
import type { ComposedMessage, Piece } from '../../compose/compose.js';
import { MpackError, notice, type Warning } from '../../errors.js';
import { NntpTransport } from './nntp.js';
import { findInews, findSendmail, programTransport } from './program.js';
import { type Login, parseServer, type Server } from './server.js';
import { SmtpTransport } from './smtp.js';
import { Refusal, type Transport, type TransportOptions } from './transport.js';

/** The program or server that a message is handed to. */
export type Route =
  /** The program's path. */
  | { sendmail: string }
  | { inews: string }
  /** `smtp://[USER@]HOST[:PORT]`, with STARTTLS where it is offered, or `smtps://…` */
  | ({ smtp: string } & Login)
  /** `nntp://[USER@]HOST[:PORT]` or `nntps://…` */
  | ({ nntp: string } & Login);

export interface DeliverOptions {
  /** How long a server may be silent (5 minutes), or a program may run (an hour). */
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
    /** The piece after those was handed over, but no answer came: it may have arrived. */
    readonly isUncertain: boolean,
    options?: ErrorOptions,
  ) {
    super('delivery', `${reason}; ${account(sent, total, refused, isUncertain)}`, options);
  }
}

function account(sent: number, total: number, refused: readonly string[], isUncertain: boolean): string {
  const doubt = `${total === 1 ? 'the message' : `piece ${sent + 1}`} may have arrived`;
  if (sent === 0) return isUncertain ? doubt : 'nothing was sent';
  const whom = refused.length > 0 && sent === total ? ' to the other recipients' : '';
  if (total === 1) return `the message was sent${whom}`;
  return `${sent === 1 ? 'piece 1' : `pieces 1-${sent}`} of ${total} ${sent === 1 ? 'was' : 'were'} sent${whom}${isUncertain ? `, and ${doubt}` : ''}`;
}

/**
 * Returns the route through the sendmail or inews that mpack 1.6 would run, if there is one.
 *
 * @example
 * await deliver(message, localRoute('mail') ?? { smtp: 'smtp://localhost' });
 */
export function localRoute(kind: 'mail' | 'news'): Route | undefined {
  const path = kind === 'mail' ? findSendmail() : findInews();
  if (path === undefined) return undefined;
  return kind === 'mail' ? { sendmail: path } : { inews: path };
}

function serverFor(protocol: 'smtp' | 'nntp', url: string, login: Login, { sender }: ComposedMessage): Server {
  const server = parseServer(protocol, url, login);
  if (!sender) throw new MpackError('usage', `${protocol.toUpperCase()} needs a From address`);
  if (server.user && !server.password)
    throw new MpackError('usage', `${server.label}: there is no password for ${server.user}`);
  return server;
}

function transportFor(message: ComposedMessage, route: Route, options: TransportOptions): Transport {
  const isNews = 'inews' in route || 'nntp' in route;
  if (isNews ? !message.hasNewsgroups : message.recipients.length === 0) {
    throw new MpackError('usage', `the message has no ${isNews ? 'newsgroups' : 'recipients'}`);
  }
  if ('sendmail' in route) return programTransport(route.sendmail, (recipients) => ['-oi', ...recipients], options);
  if ('inews' in route) return programTransport(route.inews, () => ['-h', '-S'], options);
  if ('nntp' in route) return new NntpTransport(serverFor('nntp', route.nntp, route, message), options);
  return new SmtpTransport(serverFor('smtp', route.smtp, route, message), message.sender as string, options);
}

/** Sends one piece, again to whoever refused it for now. Returns the final refusals. */
async function sendPiece(
  transport: Transport,
  piece: Piece,
  recipients: readonly string[],
  retry: (refusal: Refusal, attempt: number) => Promise<boolean>,
): Promise<Refusal[]> {
  const final: Refusal[] = [];
  for (let attempt = 0, waiting = recipients; ; attempt++) {
    const refusals = await transport.send(piece, waiting).catch((error: unknown) => {
      if (!(error instanceof Refusal)) throw error;
      // Some recipients have the piece already, so this is a failure only for the rest.
      if (waiting === recipients) return [error];
      return waiting.map(
        (recipient) => new Refusal(`${error.message} (for ${recipient})`, error.isTemporary, recipient),
      );
    });
    const temporary = refusals.filter(({ isTemporary }) => isTemporary);
    final.push(...refusals.filter(({ isTemporary }) => !isTemporary));
    if (temporary.length === 0 || !(await retry(temporary[0], attempt))) return [...final, ...temporary];
    if (temporary[0].recipient) waiting = temporary.map(({ recipient }) => recipient as string);
  }
}

/**
 * Mails or posts the message, piece by piece. A refused recipient does not keep it from the others, but the call then
 * ends in a `DeliveryError`.
 *
 * @example
 * const message = await compose({ from: 'me@example.org', to: 'ann@example.org', text: 'Hello' });
 * await deliver(message, { smtp: 'smtp://me@mail.example.org', password: process.env.SMTP_PASSWORD });
 */
export async function deliver(message: ComposedMessage, route: Route, options: DeliverOptions = {}): Promise<void> {
  const { signal, pieceCount } = message;
  const { retryDelaysMs = [1000, 2000, 4000] } = options;
  // Node's timers take anything longer for no time at all.
  const timeoutMs = options.timeoutMs && Math.min(options.timeoutMs, 2 ** 31 - 1);
  const source =
    'sendmail' in route ? route.sendmail : 'inews' in route ? route.inews : 'smtp' in route ? 'SMTP' : 'NNTP';
  let sent = 0;
  const onNotice = (text: string): void =>
    options.onWarning?.({ ...notice('delivery', pieceCount > 1 ? `piece ${sent + 1}: ${text}` : text), source });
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
  const transport = transportFor(message, route, { signal, timeoutMs, watch, onNotice });
  const reasons: string[] = [];
  const refused: string[] = [];
  let isUncertain = false;
  try {
    for (const piece of message.pieces()) {
      signal?.throwIfAborted();
      const recipients = message.recipients.filter((recipient) => !refused.includes(recipient));
      const refusals = await sendPiece(transport, piece, recipients, retry);
      isUncertain = refusals.some((refusal) => refusal.isUncertain);
      for (const { message: reason, recipient } of refusals) {
        reasons.push(recipient && sent > 0 ? `${reason} (from piece ${piece.number} on)` : reason);
        if (recipient) refused.push(recipient);
      }
      if (refusals.some(({ recipient }) => !recipient) || (refusals.length > 0 && refusals.length >= recipients.length))
        break;
      sent++;
      bytesSent += piece.size;
      options.onSent?.(piece);
    }
  } catch (error) {
    // With part of a set on its way, even an interruption must say how much.
    if (sent === 0 || !(error instanceof MpackError || signal?.aborted)) throw error;
    const reason = error instanceof MpackError ? error.message : 'stopped';
    throw new DeliveryError([...reasons, reason].join('; '), sent, pieceCount, refused, signal?.aborted ?? false, {
      cause: error,
    });
  } finally {
    await transport.close();
  }
  if (reasons.length > 0) throw new DeliveryError(reasons.join('; '), sent, pieceCount, refused, isUncertain);
}
