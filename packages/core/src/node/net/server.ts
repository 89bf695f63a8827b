// What SMTP and NNTP share: the URL, the connection, and the rule for passwords.

import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { MpackError } from '../../errors.js';
import { reasonOf } from '../system-errors.js';
import { Refusal, type TransportOptions } from './transport.js';

/** RFC 5321 §4.5.3.2 asks for five minutes for most replies. */
export const DEFAULT_TIMEOUT_MS = 300_000;

export interface Login {
  /** For the user in the URL. It is sent in clear only to this machine. */
  password?: string;
  /** For a private certificate authority, say. Certificates are verified. */
  tls?: ConnectionOptions;
}

export interface Server extends Login {
  host: string;
  port: number;
  /** TLS from the first byte, and not by STARTTLS. */
  isSecure: boolean;
  user?: string;
  /** For messages. It never holds the password. */
  label: string;
}

const PORTS = { smtp: [25, 465], nntp: [119, 563] };

export function parseServer(protocol: 'smtp' | 'nntp', text: string, login: Login): Server {
  try {
    const url = new URL(text.includes('://') ? text : `${protocol}://${text}`);
    const isSecure = url.protocol === `${protocol}s:`;
    if ((!isSecure && url.protocol !== `${protocol}:`) || !url.hostname) throw new TypeError('not that protocol');
    const user = decodeURIComponent(url.username) || undefined;
    // Whoever logs in to send mail is a submission client (RFC 6409).
    const port =
      Number(url.port) || (protocol === 'smtp' && user && !isSecure ? 587 : PORTS[protocol][Number(isSecure)]);
    const password = login.password ?? (decodeURIComponent(url.password) || undefined);
    if (/[\0\r\n]/.test(`${user}${password}`)) throw new TypeError('a line break would start another command');
    const host = url.hostname.replace(/^\[|\]$/g, '');
    return { host, port, isSecure, user, password, tls: login.tls, label: `${url.hostname}:${port}` };
  } catch {
    // The text may hold a password, so it is not repeated.
    throw new MpackError(
      'usage',
      `the ${protocol.toUpperCase()} server must be given as ${protocol}://[USER@]HOST[:PORT], or with ${protocol}s://`,
    );
  }
}

export function connect(server: Server, { signal, timeoutMs = DEFAULT_TIMEOUT_MS }: TransportOptions): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = process
      .getBuiltinModule('node:net')
      .connect({ host: server.host, port: server.port, signal, noDelay: true });
    const timer = setTimeout(() => socket.destroy(new Error(`timed out after ${timeoutMs / 1000} s`)), timeoutMs);
    socket.on('error', (error) => {
      clearTimeout(timer);
      const cause = error instanceof AggregateError ? error.errors[0] : error;
      reject(signal?.aborted ? signal.reason : new Refusal(`${server.label}: ${reasonOf(cause)}`));
    });
    socket.once('connect', () => {
      clearTimeout(timer);
      resolve(socket);
    });
  });
}

/** By the address really connected to, whatever the name was. */
function isLoopback(address: string | undefined): boolean {
  return /^(::1|(::ffff:)?127\.[\d.]+)$/.test(address ?? '');
}

export function checkPasswordIsSafe(server: Server, isEncrypted: boolean, address: string | undefined): void {
  if (isEncrypted || isLoopback(address)) return;
  throw new Refusal(`${server.label} offers no TLS, and the password is not sent in clear`);
}

/** A server's or the network's words, as they are reported. */
export function complaint(words: string, server: Server): string {
  const isUntrusted = /^(self.signed certificate|unable to (verify the first|get local issuer) certificate)/.test(
    words,
  );
  return (
    withoutPassword(words, server) + (isUntrusted ? ' (NODE_EXTRA_CA_CERTS names a file of certificates to trust)' : '')
  );
}

/** A server may echo what it was sent. */
function withoutPassword(text: string, { user, password }: Server): string {
  if (!password) return text;
  const encoded = [`\0${user}\0${password}`, password].map((each) => Buffer.from(each).toString('base64'));
  return [...encoded, password].reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
}
