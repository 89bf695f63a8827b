// Posting by NNTP (RFC 3977), with STARTTLS (RFC 4642) and AUTHINFO USER (RFC 4643).

import type { Socket } from 'node:net';
import type { Piece } from '../../compose/compose.js';
import { render } from '../../compose/segments.js';
import { MpackError } from '../../errors.js';
import { reasonOf } from '../system-errors.js';
import { checkPasswordIsSafe, complaint, connect, DEFAULT_TIMEOUT_MS, type Server } from './server.js';
import { Refusal, type Transport, type TransportOptions } from './transport.js';

/** Service unavailable, internal fault, try later. Unlike SMTP's, the other 4xx codes are final. */
const TEMPORARY = /^(400|403|436)/;
const MOST_UNREAD = 64 * 1024;

/** Lines in and bytes out, over a socket that may become a TLS one. */
class Wire {
  isEncrypted = false;
  private unread = '';
  private failure: Error | undefined;
  private wake = (): void => {};

  constructor(
    private socket: Socket,
    private readonly timeoutMs: number,
  ) {
    this.listen();
  }

  async line(): Promise<string> {
    while (!this.unread.includes('\n')) await this.change();
    const end = this.unread.indexOf('\n');
    const line = this.unread.slice(0, end).trimEnd();
    this.unread = this.unread.slice(end + 1);
    return line;
  }

  /** Whether the server has spoken without being asked. */
  get hasLine(): boolean {
    return this.unread.includes('\n');
  }

  /** Resolves once the bytes have been handed to the system, so that their buffer is free again. */
  async write(data: Buffer | string): Promise<void> {
    let isWritten = false;
    this.socket.write(data, (error) => {
      isWritten = !error;
      this.wake();
    });
    while (!isWritten) await this.change();
  }

  async encrypt({ host, tls }: Server): Promise<void> {
    this.socket.removeAllListeners('data').setTimeout(0);
    // Anything that came before the handshake could have been forged (RFC 4642 §2.2.2).
    this.unread = '';
    const servername = process.getBuiltinModule('node:net').isIP(host) ? undefined : host;
    this.socket = process
      .getBuiltinModule('node:tls')
      .connect({ socket: this.socket, host, servername, ...tls }, () => {
        this.isEncrypted = true;
        this.wake();
      });
    this.listen();
    while (!this.isEncrypted) await this.change();
  }

  destroy(): void {
    this.socket.destroy();
  }

  private listen(): void {
    const { socket } = this;
    const fail = (error: Error): void => {
      this.failure ??= error;
      this.wake();
    };
    socket.on('data', (data: Buffer) => {
      this.unread += data.toString();
      if (this.unread.length > MOST_UNREAD) socket.destroy(new Error('the reply is too long'));
      this.wake();
    });
    socket.on('error', fail);
    socket.on('close', () => setImmediate(fail, new Error('Connection closed')));
    socket.setTimeout(this.timeoutMs, () => socket.destroy(new Error(`timed out after ${this.timeoutMs / 1000} s`)));
  }

  private async change(): Promise<void> {
    if (this.failure) throw this.failure;
    await new Promise<void>((resolve) => {
      this.wake = resolve;
    });
  }
}

export class NntpTransport implements Transport {
  private wire: Wire | undefined;

  constructor(
    private readonly server: Server,
    private readonly options: TransportOptions,
  ) {}

  async send(piece: Piece): Promise<Refusal[]> {
    let isUncertain = false;
    try {
      const wire = this.wire ?? (await this.open());
      this.expect(await this.ask('POST'), '340');
      // No line that we compose starts with a dot, so there is none to double.
      for await (const chunk of this.options.watch(render(piece.spans, true))) {
        if (wire.hasLine) break;
        await wire.write(chunk);
      }
      if (wire.hasLine) this.expect(await wire.line(), 'no reply yet');
      isUncertain = true;
      this.expect(await this.ask('.'), '240');
      return [];
    } catch (error) {
      const lastWords = this.wire?.hasLine ? await this.wire.line() : undefined;
      this.wire?.destroy();
      this.wire = undefined;
      this.options.signal?.throwIfAborted();
      if (error instanceof Refusal || error instanceof MpackError) throw error;
      const words = complaint(lastWords ?? reasonOf(error), this.server);
      throw Object.assign(new Refusal(`${this.server.label}: ${words}`), { isUncertain });
    }
  }

  async close(): Promise<void> {
    const { wire } = this;
    if (!wire) return;
    const timer = setTimeout(() => wire.destroy(), 2000);
    await this.ask('QUIT').catch(() => {});
    clearTimeout(timer);
    wire.destroy();
  }

  private async open(): Promise<Wire> {
    const { server, options } = this;
    const socket = await connect(server, options);
    const { remoteAddress } = socket;
    const wire = new Wire(socket, options.timeoutMs ?? DEFAULT_TIMEOUT_MS);
    this.wire = wire;
    if (server.isSecure) await wire.encrypt(server);
    // 201 says "no posting", which a login may still change.
    this.expect(await wire.line(), '200', '201');
    let capabilities = await this.capabilities();
    // It must come before TLS and the login. A server too old to list its capabilities may need it too.
    if (!capabilities || capabilities.includes('MODE-READER')) {
      const reply = await this.ask('MODE READER');
      if (/^(400|502)/.test(reply)) this.expect(reply, '200');
      capabilities &&= await this.capabilities();
    }
    const mayOfferTls = capabilities ? capabilities.includes('STARTTLS') : server.user !== undefined;
    if (!wire.isEncrypted && mayOfferTls && (await this.ask('STARTTLS')).startsWith('382')) await wire.encrypt(server);
    if (server.user) {
      checkPasswordIsSafe(server, wire.isEncrypted, remoteAddress);
      const reply = await this.ask(`AUTHINFO USER ${server.user}`);
      this.expect(reply.startsWith('381') ? await this.ask(`AUTHINFO PASS ${server.password}`) : reply, '281');
    }
    return wire;
  }

  private async capabilities(): Promise<string[] | undefined> {
    if (!(await this.ask('CAPABILITIES')).startsWith('101')) return undefined;
    const wire = this.wire as Wire;
    const labels: string[] = [];
    for (let line = await wire.line(); line !== '.'; line = await wire.line()) {
      if (labels.push(line.split(' ')[0].toUpperCase()) > 1000) throw new Error('the reply is too long');
    }
    return labels;
  }

  private async ask(command: string): Promise<string> {
    const wire = this.wire as Wire;
    await wire.write(`${command}\r\n`);
    return wire.line();
  }

  private expect(reply: string, ...codes: string[]): void {
    if (codes.some((code) => reply.startsWith(code))) return;
    throw new Refusal(`${this.server.label}: ${complaint(reply, this.server)}`, TEMPORARY.test(reply));
  }
}
