// Posting by NNTP (RFC 3977), with STARTTLS (RFC 4642) and AUTHINFO USER (RFC 4643).

import { type Server, ServerError } from '../net/server.js';
import type { Wire } from '../net/wire.js';
import type { Client } from './server-transport.js';
import type { Refusal } from './transport.js';

/** Service unavailable, internal fault, try later. Unlike SMTP's, the other 4xx codes are final. */
const TEMPORARY = /^(400|403|436)/;
const MOST_CAPABILITIES = 1000;

export class NntpClient implements Client {
  constructor(
    private readonly wire: Wire,
    private readonly server: Server,
    private readonly hasUser: boolean,
  ) {}

  async greet(): Promise<boolean> {
    // 201 says "no posting", which a login may still change.
    this.expect(await this.wire.line(), '200', '201');
    let capabilities = await this.capabilities();
    // It must come before TLS and the login. A server too old to list its capabilities may need it too.
    if (!capabilities || capabilities.includes('MODE-READER')) {
      const reply = await this.ask('MODE READER');
      if (/^(400|502)/.test(reply)) this.expect(reply, '200');
      capabilities &&= await this.capabilities();
    }
    const mayOfferTls = capabilities?.includes('STARTTLS') ?? (this.hasUser || this.server.tlsMode !== undefined);
    await this.wire.secure(mayOfferTls, async () => (await this.ask('STARTTLS')).startsWith('382'));
    return capabilities?.includes('AUTHINFO') ?? true;
  }

  async logIn(user: string, password: string): Promise<void> {
    const reply = await this.ask(`AUTHINFO USER ${user}`);
    this.expect(reply.startsWith('381') ? await this.ask(`AUTHINFO PASS ${password}`) : reply, '281');
  }

  async begin(): Promise<Refusal[]> {
    this.expect(await this.ask('POST'), '340');
    return [];
  }

  async finish(): Promise<void> {
    this.expect(await this.wire.line(), '240');
  }

  private async capabilities(): Promise<string[] | undefined> {
    if (!(await this.ask('CAPABILITIES')).startsWith('101')) return undefined;
    const labels: string[] = [];
    for (let line = await this.wire.line(); line !== '.'; line = await this.wire.line()) {
      if (labels.push(line.split(' ')[0].toUpperCase()) > MOST_CAPABILITIES) throw new Error('the reply is too long');
    }
    return labels;
  }

  private async ask(command: string): Promise<string> {
    await this.wire.write(`${command}\r\n`);
    return this.wire.line();
  }

  private expect(reply: string, ...codes: string[]): void {
    if (codes.some((code) => reply.startsWith(code))) return;
    throw new ServerError(`${this.server.label}: ${reply}`, TEMPORARY.test(reply));
  }
}
