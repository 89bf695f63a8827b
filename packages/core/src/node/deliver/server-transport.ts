// What sending by SMTP and by NNTP share: one connection for all pieces, and what a failure means at each stage.

import type { Piece } from '../../compose/compose.js';
import { render } from '../../compose/segments.js';
import { MpackError } from '../../errors.js';
import type { Account } from '../net/account.js';
import { type Server, ServerError } from '../net/server.js';
import { networkReason } from '../net/trust.js';
import { GOODBYE_MS, Silence, Wire } from '../net/wire.js';
import { Refusal, type Transport, type TransportOptions } from './transport.js';

/** One protocol's side of one connection. Each step throws a ServerError if the server says no. */
export interface Client {
  /** Reads the greeting, and sets up TLS. Resolves to whether the server asks for a login. */
  greet(): Promise<boolean>;
  logIn(user: string, secret: string): Promise<void>;
  /** Leaves the server waiting for the text, unless it refused all the recipients. Returns their refusals. */
  begin(piece: Piece, recipients: readonly string[]): Promise<Refusal[]>;
  /** Reads the server's verdict on the text. */
  finish(piece: Piece): Promise<void>;
}

/** A line that starts with a dot gets another (RFC 5321 §4.5.2, RFC 3977 §3.1.1). */
function withDotsDoubled(chunk: Buffer, startsLine: boolean): Buffer {
  if (!chunk.includes('.')) return chunk;
  const text = chunk.toString('latin1').replaceAll('\n.', '\n..');
  return Buffer.from(startsLine && text.startsWith('.') ? `.${text}` : text, 'latin1');
}

export class ServerTransport implements Transport {
  private wire: Wire | undefined;
  private client: Client | undefined;
  private skipsLogin = false;

  constructor(
    private readonly server: Server,
    private readonly account: Account,
    private readonly clientFor: (wire: Wire) => Client,
    private readonly options: TransportOptions,
  ) {}

  async send(piece: Piece, recipients: readonly string[]): Promise<Refusal[]> {
    const wasOpen = this.client !== undefined;
    let stage: 'before' | 'text' | 'verdict' = 'before';
    try {
      const client = this.client ?? (await this.open());
      const refusals = await client.begin(piece, recipients);
      if (refusals.length > 0 && refusals.length === recipients.length) {
        await this.close();
      } else {
        stage = 'text';
        await this.writeText(piece, client);
        stage = 'verdict';
        await this.wire?.write('.\r\n');
        await client.finish(piece);
      }
      return refusals.map((refusal) => new Refusal(this.account.withoutSecrets(refusal.message), refusal));
    } catch (error) {
      const lastWords = this.wire?.hasLine ? await this.wire.line() : undefined;
      // In the middle of the text a QUIT would be text too. Hanging up makes the server discard it.
      if (error instanceof ServerError && stage !== 'text') await this.close();
      else this.drop();
      this.options.signal?.throwIfAborted();
      if (error instanceof MpackError) throw error;
      if (error instanceof ServerError) throw new Refusal(this.account.withoutSecrets(error.message), error);
      // Servers hang up on a line that is idle, or has carried enough.
      if (wasOpen && stage === 'before' && !(error instanceof Silence)) return this.send(piece, recipients);
      const words = this.account.withoutSecrets(lastWords ?? networkReason(error, this.server));
      throw new Refusal(`${this.server.label}: ${words}`, { isUncertain: stage === 'verdict' });
    }
  }

  async close(): Promise<void> {
    const { wire } = this;
    if (!wire) return;
    const timer = setTimeout(() => wire.destroy(), GOODBYE_MS);
    await wire
      .write('QUIT\r\n')
      .then(() => wire.line())
      .catch(() => {});
    clearTimeout(timer);
    this.drop();
  }

  private async open(): Promise<Client> {
    const { account, options } = this;
    // A command may ask for a passphrase, and a server would not wait for that.
    const secret = await account.secret(options);
    const wire = new Wire(this.server, options);
    this.wire = wire;
    await wire.open();
    const client = this.clientFor(wire);
    const asksForLogin = await client.greet();
    try {
      if (account.user && secret && !this.skipsLogin && (asksForLogin || !account.isOptional)) {
        wire.checkSecretIsSafe();
        await client.logIn(account.user, secret);
      }
    } catch (error) {
      if (!account.isOptional || options.signal?.aborted) throw error;
      options.onNotice(`${account.withoutSecrets((error as Error).message)}; going on without the login in .netrc`);
      // Some servers hang up after a failed login.
      this.skipsLogin = true;
      await this.close();
      return this.open();
    }
    this.client = client;
    return client;
  }

  private async writeText(piece: Piece, client: Client): Promise<void> {
    const wire = this.wire as Wire;
    let startsLine = true;
    try {
      for await (const chunk of this.options.watch(render(piece.spans, true))) {
        if (wire.hasLine) break;
        await wire.write(withDotsDoubled(chunk, startsLine));
        if (chunk.length > 0) startsLine = chunk.at(-1) === 0x0a;
      }
    } catch (error) {
      if (error instanceof MpackError || !wire.hasLine) throw error;
    }
    if (!wire.hasLine) return;
    await client.finish(piece);
    throw new ServerError(`${this.server.label} answered before the end of the message`);
  }

  private drop(): void {
    this.wire?.destroy();
    this.wire = undefined;
    this.client = undefined;
  }
}
