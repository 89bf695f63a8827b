import type { Socket } from 'node:net';
import type SMTPConnection from 'nodemailer/lib/smtp-connection';
import { abortable } from '../../bytes/abortable.js';
import type { Piece } from '../../compose/compose.js';
import { reasonOf } from '../system-errors.js';
import { checkPasswordIsSafe, complaint, connect, DEFAULT_TIMEOUT_MS, type Server } from './server.js';
import { Refusal, type Transport, type TransportOptions } from './transport.js';

interface SmtpError extends Error {
  code?: string;
  response?: string;
  responseCode?: number;
  recipient?: string;
  rejectedErrors?: SmtpError[];
}

type Done<T> = (error?: SmtpError | null, result?: T) => void;

/** One connection for all pieces. It is opened again only after a failure. */
export class SmtpTransport implements Transport {
  private connection: SMTPConnection | undefined;
  private socket: Socket | undefined;
  /** nodemailer reports a lost connection as an event, not to the call that is waiting. */
  private fail: (error: SmtpError) => void = () => {};

  constructor(
    private readonly server: Server,
    private readonly sender: string,
    private readonly options: TransportOptions,
  ) {}

  async send(piece: Piece, recipients: readonly string[]): Promise<Refusal[]> {
    const stream = process
      .getBuiltinModule('node:stream')
      .Readable.from(this.options.watch(piece.stream({ crlf: true })), { objectMode: false });
    let sourceError: unknown;
    stream.on('error', (error) => {
      sourceError = error;
    });
    try {
      const connection = this.connection ?? (await this.open());
      const envelope = { from: this.sender, to: [...recipients], size: piece.size };
      const info = await this.call<{ rejectedErrors?: SmtpError[] }>((done) => connection.send(envelope, stream, done));
      // nodemailer counts it a success if anyone accepted.
      return (info?.rejectedErrors ?? []).map((error) => this.refusal(error));
    } catch (error) {
      this.drop();
      this.options.signal?.throwIfAborted();
      if (sourceError || error instanceof Refusal) throw sourceError ?? error;
      const each = (error as SmtpError).rejectedErrors;
      if (each?.length === recipients.length) return each.map((one) => this.refusal(one));
      const isUncertain =
        stream.readableEnded && !(error as SmtpError).responseCode && (error as SmtpError).code !== 'EMESSAGE';
      throw Object.assign(this.refusal(error as SmtpError), { isUncertain });
    } finally {
      stream.destroy();
    }
  }

  async close(): Promise<void> {
    const { connection } = this;
    if (!connection) return;
    // The mail has been accepted, so a server that is slow to say goodbye is not waited for.
    const timer = setTimeout(() => this.fail(new Error('no goodbye')), 2000);
    await this.call(() => connection.quit()).catch(() => {});
    clearTimeout(timer);
    this.drop();
  }

  private async open(): Promise<SMTPConnection> {
    const { server, options } = this;
    const { default: Connection } = await import('nodemailer/lib/smtp-connection');
    const socket = await connect(server, options);
    const { remoteAddress } = socket;
    const timeout = options.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    const connection = new Connection({
      connection: socket,
      host: server.host,
      port: server.port,
      secure: server.isSecure,
      tls: server.tls,
      connectionTimeout: timeout,
      greetingTimeout: timeout,
      socketTimeout: timeout,
    });
    this.connection = connection;
    this.socket = socket;
    const lose = (error: SmtpError): void => {
      if (this.connection !== connection) return;
      // With PIPELINING it holds a refusal back until DATA's reply, which a server that has said 421 never gives.
      const response = `${connection.lastServerResponse}`;
      const isExplained = !error.responseCode && /^[45]\d\d/.test(response);
      this.fail(isExplained ? Object.assign(error, { response, responseCode: Number(response.slice(0, 3)) }) : error);
      this.drop();
    };
    connection.on('error', lose);
    connection.on('end', () => lose(new Error('Connection closed')));
    await this.call((done) => connection.connect(done));
    if (server.user) {
      checkPasswordIsSafe(server, connection.secure, remoteAddress);
      await this.call((done) => connection.login({ user: server.user, pass: server.password }, done));
    }
    return connection;
  }

  private drop(): void {
    const { connection } = this;
    this.connection = undefined;
    connection?.close();
    this.socket?.destroy();
  }

  private call<T>(start: (done: Done<T>) => void): Promise<T | undefined> {
    const result = new Promise<T | undefined>((resolve, reject) => {
      this.fail = reject;
      start((error, value) => (error ? reject(error) : resolve(value)));
    });
    return abortable(result, this.options.signal);
  }

  private refusal(error: SmtpError): Refusal {
    const { code, response, responseCode = 0, recipient } = error;
    const seconds = (this.options.timeoutMs ?? DEFAULT_TIMEOUT_MS) / 1000;
    const own = code === 'ETIMEDOUT' ? `timed out after ${seconds} s` : reasonOf(error);
    const words = responseCode >= 400 && response ? response.replace(/\s*\n/g, ' ') : own;
    const text = `${this.server.label}${recipient ? ` refused ${recipient}` : ''}: ${complaint(words, this.server)}`;
    return new Refusal(text, responseCode >= 400 && responseCode < 500, recipient);
  }
}
