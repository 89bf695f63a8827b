// Mailing by SMTP (RFC 5321), with STARTTLS (3207), AUTH (4954), SIZE (1870), 8BITMIME (6152) and SMTPUTF8 (6531).
// It is our own because no library gives the final dot a wait of its own, or says at which stage a line was lost.

import { host } from '#host';
import type { Piece } from '../../compose/compose.js';
import type { Account } from '../net/account.js';
import { MOST_CHALLENGES, passwordMechanism, tokenMechanism } from '../net/sasl.js';
import { type Server, ServerError } from '../net/server.js';
import type { Wire } from '../net/wire.js';
import type { Client } from './server-transport.js';
import { Refusal } from './transport.js';

/** RFC 5321 §4.5.3.2.6: giving up sooner is how mail gets sent twice. */
const VERDICT_TIMEOUT_MS = 600_000;
/** RFC 5321 §4.5.3.1.4, without the line end. */
const LONGEST_COMMAND = 510;
const MOST_REPLY_LINES = 1000;
/** Servers count the fields that they add against their own limit. */
const ROOM_FOR_TRACE = 2000;

const STATED_LIMIT = /\b(?:limit|exceeds|maximum|max)[a-z ]{0,20}[ (:=]+(\d{4,})(?![\w-])/i;

export const EHLO_NAME = /^([\w-]+(\.[\w-]+)*|\[[\w.:]+\])$/;

export interface SmtpEnvelope {
  /** Empty for mail that must not bounce. */
  sender: string;
  ehlo: string | undefined;
  /** The header has an address that is not ASCII. */
  hasUtf8Header: boolean;
  has8BitBody: boolean;
}

interface Reply {
  code: number;
  /** Without their codes. */
  lines: string[];
  text: string;
}

function fitting(limit: number): number {
  return limit - Math.min(ROOM_FOR_TRACE, Math.floor(limit / 10));
}

function isTooLarge({ code, text }: Reply): boolean {
  return code >= 500 && /5\.[23]\.[34]\b|\bsize\b|too (big|large)/i.test(text);
}

function isTemporary({ code }: Reply): boolean {
  return code >= 400 && code < 500;
}

export class SmtpClient implements Client {
  private extensions = new Map<string, string[]>();

  constructor(
    private readonly wire: Wire,
    private readonly server: Server,
    private readonly account: Account,
    private readonly envelope: SmtpEnvelope,
    private readonly timeoutMs: number | undefined,
  ) {}

  async greet(): Promise<boolean> {
    this.expect(await this.reply(), 2);
    await this.hello();
    const ask = async (): Promise<boolean> => Boolean(this.expect(await this.ask('STARTTLS'), 2));
    if (await this.wire.secure(this.extensions.has('STARTTLS'), ask)) await this.hello();
    return this.extensions.has('AUTH');
  }

  async logIn(user: string, secret: string): Promise<void> {
    const { account, server } = this;
    const offered = this.extensions.get('AUTH') ?? [];
    const mechanism = account.hasToken
      ? tokenMechanism(offered, user, secret, server)
      : passwordMechanism(offered, user, secret);
    if (!mechanism)
      throw new ServerError(`${server.label} takes no token; it offers ${offered.join(' ') || 'no login at all'}`);
    const encoded = (text: string): string => {
      const line = Buffer.from(text).toString('base64');
      return text.includes(secret) ? account.hide(line) : line;
    };
    const command = `AUTH ${mechanism.name}`;
    const initial = mechanism.initial && encoded(mechanism.initial);
    // Microsoft's tokens are far longer than a command may be (RFC 4954 §4).
    const fits = initial !== undefined && command.length + 1 + initial.length <= LONGEST_COMMAND;
    let reply = await this.ask(fits ? `${command} ${initial}` : command);
    if (initial && !fits && reply.code === 334) reply = await this.ask(initial);
    for (let number = 0; reply.code === 334 && number < MOST_CHALLENGES; number++)
      reply = await this.ask(encoded(mechanism.answer(Buffer.from(reply.lines[0], 'base64'), number)));
    this.expect(reply, 2);
  }

  async begin(piece: Piece, recipients: readonly string[]): Promise<Refusal[]> {
    const { label } = this.server;
    const isInternational = (address: string): boolean => /[^\0-\x7f]/.test(address);
    const takesUtf8 = this.extensions.has('SMTPUTF8');
    const needsUtf8 = this.envelope.hasUtf8Header || isInternational(this.envelope.sender);
    const noUtf8 = 'takes only ASCII addresses, since it lacks SMTPUTF8';
    if (needsUtf8 && !takesUtf8) throw new ServerError(`${label} ${noUtf8}`);
    const parameters = this.parametersFor(piece);
    if (takesUtf8 && (needsUtf8 || recipients.some(isInternational))) parameters.push('SMTPUTF8');
    this.expect(await this.ask([`MAIL FROM:<${this.envelope.sender}>`, ...parameters].join(' ')), 2, piece);
    const refusals: Refusal[] = [];
    for (const [index, recipient] of recipients.entries()) {
      if (isInternational(recipient) && !takesUtf8) {
        refusals.push(new Refusal(`${label} cannot mail to ${recipient}: it ${noUtf8}`, { recipient }));
        continue;
      }
      const reply = await this.ask(`RCPT TO:<${recipient}>`);
      if (reply.code < 300) continue;
      if (reply.code === 421) this.expect(reply, 2);
      // RFC 5321 §4.5.3.1.10. If a full mailbox was meant, the next transaction starts with it and shows that.
      if ((reply.code === 452 || reply.code === 552) && refusals.length < index) {
        const rest = recipients.slice(index);
        refusals.push(...rest.map((each) => new Refusal(reply.text, { recipient: each, isOverflow: true })));
        break;
      }
      const facts = { recipient, isTemporary: isTemporary(reply) };
      const size = isTooLarge(reply) ? ` ${piece.size} bytes for` : '';
      refusals.push(new Refusal(`${label} refused${size} ${recipient}: ${reply.text}`, facts));
    }
    if (refusals.length < recipients.length) this.expect(await this.ask('DATA'), 3);
    return refusals;
  }

  async finish(piece: Piece): Promise<void> {
    this.expect(await this.reply(this.timeoutMs ?? VERDICT_TIMEOUT_MS), 2, piece);
  }

  private get sizeLimit(): number {
    return Number(this.extensions.get('SIZE')?.[0]) || Number.POSITIVE_INFINITY;
  }

  private parametersFor({ size, total }: Piece): string[] {
    const { sizeLimit, extensions, server } = this;
    if (size > sizeLimit) {
      const what = `${total === 1 ? 'the message' : 'a piece'} has ${size} bytes`;
      throw new ServerError(
        `${server.label}: ${what}; -m ${fitting(sizeLimit)} would fit the server's size limit of ${sizeLimit}`,
      );
    }
    if (this.envelope.has8BitBody && !extensions.has('8BITMIME'))
      throw new ServerError(`${server.label} lacks 8BITMIME, and the attached message has 8-bit text`);
    const is8Bit = (this.envelope.has8BitBody || this.envelope.hasUtf8Header) && extensions.has('8BITMIME');
    return [...(extensions.has('SIZE') ? [`SIZE=${size}`] : []), ...(is8Bit ? ['BODY=8BITMIME'] : [])];
  }

  private async hello(): Promise<void> {
    const address = this.wire.localAddress ?? '';
    const literal = `[${address.includes(':') ? 'IPv6:' : ''}${address}]`;
    const name = this.envelope.ehlo ?? (EHLO_NAME.test(host.hostname()) ? host.hostname() : literal);
    const reply = await this.ask(`EHLO ${name}`);
    this.extensions = new Map();
    if (reply.code >= 500) return void this.expect(await this.ask(`HELO ${name}`), 2);
    for (const line of this.expect(reply, 2).lines.slice(1)) {
      // QUIRK: some servers write AUTH=LOGIN, as well or instead.
      const [keyword, ...values] = line.toUpperCase().split(/[ =]+/);
      this.extensions.set(keyword, [...(this.extensions.get(keyword) ?? []), ...values]);
    }
  }

  private async ask(command: string): Promise<Reply> {
    // A server that spoke out of turn is hanging up, and the write would only hide its words.
    if (!this.wire.hasLine) await this.wire.write(`${command}\r\n`);
    else throw this.refusal(await this.reply());
    return this.reply();
  }

  private async reply(timeoutMs?: number): Promise<Reply> {
    const lines = [await this.wire.line(timeoutMs)];
    while (/^\d{3}-/.test(lines[lines.length - 1])) {
      if (lines.push(await this.wire.line(timeoutMs)) > MOST_REPLY_LINES) throw new Error('the reply is too long');
    }
    const code = /^[2-5]\d\d\b/.exec(lines[lines.length - 1])?.[0];
    if (!code) throw new Error(`this is not SMTP: ${lines[lines.length - 1].slice(0, 200)}`);
    return { code: Number(code), lines: lines.map((line) => line.slice(4)), text: lines.join(' ') };
  }

  /** `piece` is given where its size may be what is refused. */
  private expect(reply: Reply, firstDigit: number, piece?: Piece): Reply {
    if (Math.floor(reply.code / 100) === firstDigit) return reply;
    throw this.refusal(reply, piece);
  }

  private refusal(reply: Reply, piece?: Piece): ServerError {
    const { label } = this.server;
    if (!piece || !isTooLarge(reply)) return new ServerError(`${label}: ${reply.text}`, isTemporary(reply));
    const limit = Number(STATED_LIMIT.exec(reply.text)?.[1] ?? this.sizeLimit);
    // A limit that was kept to, and a refusal all the same: the server's own fields took it over, or it has another.
    const isKnown = limit < piece.size + ROOM_FOR_TRACE;
    const cure = isKnown ? `-m ${fitting(limit)} would fit its limit of ${limit}` : 'a smaller -m may fit';
    return new ServerError(`${label} refused ${piece.size} bytes, and ${cure}: ${reply.text}`);
  }
}
