// IMAP (RFC 3501), with IDLE (2177), UIDPLUS (4315) and MOVE (6851) where the server has them.

import type { FetchMessageObject, FetchQueryObject, ListResponse } from 'imapflow';
import { type Stored, storedBytes } from '../../bytes/stored.js';
import type { TempFile } from '../../bytes/temp-file.js';
import { flagsInMarks } from '../../mailboxes/flags.js';
import type { MessageFilter } from '../../mailboxes/message-filter.js';
import type { Action } from '../../mailboxes/remote.js';
import type { Account } from '../net/account.js';
import { type Server, ServerError } from '../net/server.js';
import type { WaitOptions } from '../net/wire.js';
import { type Connection, type Entry, type Listing, MOST_IDS, pagesOf, Throttled } from './connection.js';
import { findFolder } from './folders.js';
import { ImapClient } from './imap-client.js';
import { searchesFor } from './imap-search.js';
import { packUids } from './uid-set.js';

/** imapflow holds each reply in memory, and each costs a round trip. */
const CHUNK_SIZE = 2 * 1024 * 1024;
const BY_UID = { uid: true };

const FLAG_NAMES = {
  seen: '\\seen',
  answered: '\\answered',
  flagged: '\\flagged',
  deleted: '\\deleted',
  draft: '\\draft',
  forwarded: '$forwarded',
};

/** A refused search says nothing about the mail. */
function unlessRefused(error: unknown): undefined {
  if (!(error instanceof ServerError) || error instanceof Throttled) throw error;
  return undefined;
}

/** The lists of UIDs for as few commands as will hold them. UIDs in a row are short, however many they are. */
function commandsFor(ids: string[]): string[] {
  const all = packUids(ids);
  return all.length < MOST_IDS ? [all] : Array.from(pagesOf(ids, MOST_IDS), packUids);
}

class ImapConnection implements Connection {
  readonly actsAtEnd = false;
  /** Some servers keep all of a user's folders below INBOX. */
  private readonly prefix: string;
  private readonly isGmail: boolean;
  private listed: Map<string, ListResponse> | undefined;
  private hasNews = false;
  private refusesIdle = false;

  constructor(private readonly client: ImapClient) {
    const { flow } = client;
    this.prefix = flow.namespace?.prefix ?? '';
    // imapflow would put it before every path, also that of a shared folder.
    if (flow.namespace) flow.namespace = { ...flow.namespace, prefix: '' };
    this.isGmail = flow.capabilities.has('X-GM-EXT-1');
    flow.on('exists', () => {
      this.hasNews = true;
    });
  }

  get isOpen(): boolean {
    return this.client.flow.usable;
  }

  get announcesMail(): boolean {
    return !this.refusesIdle && this.client.flow.capabilities.has('IDLE');
  }

  /** Gmail's All Mail comes last, so that a message is known by its label. */
  async folders(): Promise<string[]> {
    const all = await this.client.ask((flow) => flow.list());
    const usable = all.filter(({ flags }) => ![...flags].some((flag) => /^\\(Noselect|NonExistent)$/i.test(flag)));
    usable.sort((one, other) => Number(one.specialUse === '\\All') - Number(other.specialUse === '\\All'));
    this.listed = new Map();
    for (const folder of usable) {
      const own = folder.path.startsWith(this.prefix) ? folder.path.slice(this.prefix.length) : folder.path;
      const name = folder.delimiter ? own.replaceAll(folder.delimiter, '/') : own;
      this.listed.set(this.listed.has(name) ? folder.path : name, folder);
    }
    return [...this.listed.keys()];
  }

  nameOf(path: string): string {
    const delimiter = this.client.flow.namespace?.delimiter || '/';
    const [name, prefix] = [path, this.prefix].map((text) => text.replaceAll(delimiter, '/'));
    return name.toUpperCase().startsWith(prefix.toUpperCase()) ? name.slice(prefix.length) : name;
  }

  async open(folder: string, willAct: boolean): Promise<string> {
    const path = folder === 'INBOX' ? folder : await this.pathOf(folder);
    if (path === undefined) throw new ServerError('the folder is gone');
    const { uidValidity, readOnly } = await this.client.ask((flow) => flow.mailboxOpen(path, { readOnly: !willAct }));
    if (willAct && readOnly)
      throw new ServerError('the folder is read-only, so its messages cannot be marked or moved');
    this.hasNews = false;
    return `${uidValidity}`;
  }

  async list(): Promise<Listing> {
    const { client } = this;
    const count = (): number => (client.flow.mailbox ? client.flow.mailbox.exists : 0);
    const before = count();
    if (before === 0) return { ids: [], hidden: 0 };
    const uids = new Set(await client.ask((flow) => flow.search({ all: true }, BY_UID)).catch(unlessRefused));
    const hidden = (): number => Math.max(0, Math.min(before, count()) - uids.size);
    if (hidden() > 0) for await (const { uid } of this.rows('1:*', { uid: true })) if (uid) uids.add(uid);
    return { ids: [...uids].sort((one, other) => one - other).map(String), hidden: hidden() };
  }

  async narrow(ids: string[], filter: MessageFilter): Promise<string[]> {
    const { greeting = '', serverInfo } = this.client.flow;
    const matchesWords = this.isGmail || /Microsoft|Exchange|Yahoo|Zimbra/i.test(`${greeting} ${serverInfo?.vendor}`);
    let rest = ids;
    for (const search of searchesFor(filter, !matchesWords)) {
      if (rest.length === 0) break;
      const query = { ...search, uid: `${rest[0]}:${rest.at(-1)}` };
      const found = await this.client.ask((flow) => flow.search(query, BY_UID)).catch(unlessRefused);
      const uids = new Set(found?.map(String) ?? rest);
      rest = rest.filter((id) => uids.has(id));
    }
    return rest;
  }

  async describe(ids: string[], withHeader: boolean): Promise<Entry[]> {
    const rows = new Map<string, FetchMessageObject>();
    const query = { size: true, flags: true, internalDate: true, headers: withHeader };
    for (const page of commandsFor(ids)) {
      try {
        for await (const row of this.rows(page, query)) rows.set(`${row.uid}`, { ...rows.get(`${row.uid}`), ...row });
      } catch (error) {
        // One message may be to blame. Fetching each will tell.
        unlessRefused(error);
      }
    }
    return ids.map((id) => {
      const { size = Number.POSITIVE_INFINITY, flags = [], internalDate, emailId, headers } = rows.get(id) ?? {};
      return {
        id,
        number: Number(id),
        size,
        flags: flagsInMarks(
          [...flags].map((flag) => flag.toLowerCase()),
          FLAG_NAMES,
        ),
        received: internalDate instanceof Date ? internalDate : undefined,
        gmailId: this.isGmail ? emailId : undefined,
        header: headers?.length ? headers : undefined,
      };
    });
  }

  async *fetch(entries: Entry[]): AsyncGenerator<[Entry, Stored]> {
    const wanted = new Map(entries.map((entry) => [entry.id, entry]));
    for (const page of commandsFor([...wanted.keys()])) {
      for await (const { uid, source } of this.rows(page, { source: true })) {
        const entry = wanted.get(`${uid}`);
        if (!entry || !source?.length) continue;
        wanted.delete(entry.id);
        yield [entry, storedBytes(source)];
      }
    }
  }

  /** The stated size proves nothing, and a server may give less than it is asked for, so only nothing is the end. */
  async download({ id, size }: Entry, copy: TempFile, onChunk: () => void): Promise<boolean> {
    for (;;) {
      const start = copy.size;
      const query = { source: { start, maxLength: CHUNK_SIZE } };
      const [row] = await this.client.ask(async (flow) => [await flow.fetchOne(id, query, BY_UID)]);
      const source = row ? row.source : undefined;
      // A server that knows no ranges gives the whole message, and names no origin.
      const isWhole = !(row && 'partialOrigins' in row);
      if (source?.length) {
        copy.append(isWhole ? source.subarray(start) : source);
        onChunk();
        if (isWhole || (source.length < CHUNK_SIZE && copy.size === size)) return true;
        continue;
      }
      if (start > 0 && start === size) return true;
      if (!(await this.has(id))) return false;
      if (source ? start > 0 || size === 0 : start >= size && start > 0) return true;
      throw new ServerError('the server lists this message, but does not give it');
    }
  }

  async act(entries: Entry[], action: Action): Promise<string | undefined> {
    const { client } = this;
    const { capabilities } = client.flow;
    const uids = packUids(entries.map(({ id }) => id));
    if (action === 'seen') return void (await client.ask((flow) => flow.messageFlagsAdd(uids, ['\\Seen'], BY_UID)));
    const target = action === 'delete' ? await this.gmailTrash() : await this.targetOf(action.slice('move:'.length));
    if (target !== undefined && capabilities.has('MOVE'))
      return void (await client.ask((flow) => flow.messageMove(uids, target, BY_UID)));
    if (target !== undefined) {
      // A server that will not change flags says so before there is a copy, and no copy is born deleted.
      await client.ask((flow) => flow.messageFlagsRemove(uids, ['\\Deleted'], BY_UID));
      await client.ask((flow) => flow.messageCopy(uids, target, BY_UID));
    }
    if (capabilities.has('UIDPLUS')) return void (await client.ask((flow) => flow.messageDelete(uids, BY_UID)));
    // A plain EXPUNGE would also destroy whatever someone else has flagged.
    await client.ask((flow) => flow.messageFlagsAdd(uids, ['\\Deleted'], BY_UID));
    return 'the server cannot remove single messages, so they stay, flagged as deleted, until a mail program expunges them';
  }

  async waitForMail(ms: number): Promise<void> {
    const { flow } = this.client;
    if (this.hasNews || !flow.usable) return;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(wake, ms);
      function wake(): void {
        clearTimeout(timer);
        flow.off('exists', wake).off('close', wake);
        resolve();
      }
      flow.on('exists', wake).on('close', wake);
      const onEnd = (result: unknown): void => {
        this.refusesIdle ||= result === false;
        if (result === false) wake();
      };
      // The next command ends it.
      if (flow.mailbox) flow.idle().then(onEnd, () => {});
    });
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private async *rows(uids: string, query: FetchQueryObject): AsyncGenerator<FetchMessageObject> {
    const { client } = this;
    let isInMidReply = true;
    try {
      yield* client.flow.fetch(uids, query, BY_UID);
      isInMidReply = false;
    } catch (error) {
      isInMidReply = false;
      throw client.translated(error);
    } finally {
      // The rest of the reply cannot be called off.
      if (isInMidReply) client.flow.close();
    }
  }

  private async has(id: string): Promise<boolean> {
    // Only after a NOOP need a server admit that another client has expunged it.
    await this.client.ask((flow) => flow.noop().then(() => true));
    const found = await this.client.ask((flow) => flow.search({ uid: id }, BY_UID)).catch(unlessRefused);
    return found?.includes(Number(id)) ?? true;
  }

  private async pathOf(name: string): Promise<string | undefined> {
    const found = findFolder([name, this.nameOf(name)], this.listed ? [...this.listed.keys()] : await this.folders());
    return found === undefined ? undefined : this.listed?.get(found)?.path;
  }

  /** Makes the folder if it is missing. */
  private async targetOf(name: string): Promise<string> {
    const known = await this.pathOf(name);
    if (known !== undefined) return known;
    const levels = this.nameOf(name).split('/').filter(Boolean);
    const path = this.prefix + levels.join(this.client.flow.namespace?.delimiter ?? '/');
    await this.client.ask((flow) => flow.mailboxCreate(path));
    this.listed = undefined;
    return path;
  }

  /** Expunging on Gmail only takes a label off. */
  private async gmailTrash(): Promise<string | undefined> {
    if (!this.isGmail) return undefined;
    if (!this.listed) await this.folders();
    const trash = [...(this.listed?.values() ?? [])].find(({ specialUse }) => specialUse === '\\Trash')?.path;
    const { mailbox } = this.client.flow;
    return mailbox && mailbox.path === trash ? undefined : trash;
  }
}

export async function connectImap(
  server: Server,
  account: Account,
  secret: string,
  options: WaitOptions,
): Promise<Connection> {
  const client = new ImapClient(server, account, secret, options);
  try {
    await client.ask((flow) => flow.connect().then(() => true));
    return new ImapConnection(client);
  } catch (error) {
    client.flow.close();
    throw error;
  }
}
