// Scripted IMAP and POP3 servers on loopback, for the failures that real ones do not produce on demand.
import { once } from 'node:events';
import net from 'node:net';
import { attach, crlf, mail, multi } from './mail.js';

export const PASSWORD = 'hunter2-very-secret';

/** A message with one file, `fN.bin`, whose content is `file N`. */
export const scan = (number, envelope) => mail(multi([attach(`f${number}.bin`, `file ${number}`)]), envelope);
export const scans = (count) => Array.from({ length: count }, (_, at) => scan(at + 1));

/**
 * `server.answer(command, session)` may return a reply of its own, 'drop' or 'stall'. In IMAP the command comes
 * without its tag, and a reply's last line gets it. All that the server says goes through `server.write(socket, text)`.
 */
async function listen(t, server, scheme, greeting, usual) {
  const sockets = new Set();
  const listener = net.createServer((socket) => {
    const session = { socket, send: (text) => server.write(socket, text) };
    let unread = '';
    server.connections++;
    sockets.add(socket);
    socket
      .on('error', () => {})
      .setEncoding('latin1')
      .setNoDelay();
    socket.on('close', () => server.idlers?.delete(session));
    session.send(`${greeting()}\r\n`);
    socket.on('data', (data) => {
      const lines = (unread + data).split('\r\n');
      unread = lines.pop();
      for (const line of lines) {
        const isTagged = scheme === 'imap' && line !== 'DONE';
        if (isTagged) session.tag = line.split(' ')[0];
        const command = isTagged ? line.slice(session.tag.length + 1) : line;
        if (!socket.writable) return;
        server.commands.push(command);
        const reply = server.answer(command, session) ?? usual(command, session);
        if (reply === 'drop') socket.end();
        else if (reply !== 'stall') session.send(scheme === 'imap' ? `${session.tag} ${reply}\r\n` : `${reply}\r\n`);
      }
    });
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  server.dropAll = () => {
    for (const socket of sockets) socket.destroy();
  };
  t.after(() => {
    server.dropAll();
    listener.close();
  });
  const url = `${scheme}://ann@127.0.0.1:${listener.address().port}`;
  const write = (socket, text) => socket.write(text, 'latin1');
  return Object.assign(server, { url, commands: [], connections: 0, answer: () => undefined, write });
}

const textOf = (message) => crlf(message).toString('latin1');

function inSet(set, messages) {
  const last = messages.at(-1)?.uid;
  const ranges = set.split(',').map((range) => range.split(':').map((end) => (end === '*' ? last : Number(end))));
  return messages.filter(({ uid }) => ranges.some(([a, b = a]) => uid >= Math.min(a, b) && uid <= Math.max(a, b)));
}

class ImapServer {
  folders = new Map();
  idlers = new Set();
  /** The UID of each message whose body was sent. */
  fetched = [];
  /** `give(message, text)` may return other bytes for a body, or undefined for none. */
  give = (_, text) => text;

  constructor(capabilities) {
    this.capabilities = `IMAP4rev1 ${capabilities}`.trim();
    this.folder('INBOX');
  }

  folder(name) {
    if (!this.folders.has(name)) this.folders.set(name, { validity: 1, next: 1, messages: [], use: '' });
    return this.folders.get(name);
  }

  add(name, texts, details = {}) {
    const folder = this.folder(name);
    for (const text of texts) folder.messages.push({ text: textOf(text), flags: [], ...details, uid: folder.next++ });
    for (const idler of this.idlers) idler.send(`* ${idler.folder.messages.length} EXISTS\r\n`);
  }

  uids(name) {
    return this.folder(name).messages.map(({ uid }) => uid);
  }

  reply(command, session) {
    const [, verb, rest] = /^((?:UID )?\w+) ?(.*)/.exec(command);
    const [set, ...others] = rest.split(' ');
    const name = (text) => text.replace(/^"|"$/g, '');
    const { folder, send } = session;
    const remove = (gone) => {
      for (const message of gone) {
        send(`* ${folder.messages.indexOf(message) + 1} EXPUNGE\r\n`);
        folder.messages.splice(folder.messages.indexOf(message), 1);
      }
    };
    if (verb === 'CAPABILITY') send(`* CAPABILITY ${this.capabilities}\r\n`);
    if (verb === 'LOGIN' && !rest.endsWith(`"${PASSWORD}"`)) return 'NO [AUTHENTICATIONFAILED] Invalid credentials';
    if (verb === 'LIST' && rest === '"" ""') send('* LIST (\\Noselect) "/" ""\r\n');
    else if (verb === 'LIST') for (const [each, { use }] of this.folders) send(`* LIST (${use}) "/" "${each}"\r\n`);
    if (verb === 'CREATE') this.folder(name(rest));
    if (verb === 'SELECT' || verb === 'EXAMINE') {
      session.folder = this.folders.get(name(rest));
      if (!session.folder) return 'NO no such folder';
      const { messages, validity, hidden = 0 } = session.folder;
      send(`* ${messages.length + hidden} EXISTS\r\n* OK [UIDVALIDITY ${validity}] ok\r\n`);
      return `OK [READ-${verb === 'SELECT' ? 'WRITE' : 'ONLY'}] done`;
    }
    if (verb === 'UID SEARCH') {
      const found = inSet(/UID (\S+)/.exec(rest)?.[1] ?? '1:*', folder.messages);
      send(`* SEARCH${found.map(({ uid }) => ` ${uid}`).join('')}\r\n`);
    }
    if (verb === 'UID FETCH') for (const message of inSet(set, folder.messages)) this.fetch(message, rest, session);
    if (verb === 'UID STORE' && rest.includes('+FLAGS'))
      for (const { flags } of inSet(set, folder.messages)) flags.push(/\\\w+/.exec(rest)[0]);
    if (verb === 'UID COPY' || verb === 'UID MOVE') {
      const target = this.folders.get(name(others.join(' ')));
      if (!target) return 'NO [TRYCREATE] no such folder';
      for (const each of inSet(set, folder.messages)) target.messages.push({ ...each, flags: [], uid: target.next++ });
      if (verb === 'UID MOVE') remove(inSet(set, folder.messages));
    }
    if (/EXPUNGE|CLOSE/.test(verb))
      remove(inSet(set || '1:*', folder.messages).filter(({ flags }) => flags.includes('\\Deleted')));
    if (verb === 'DONE') this.idlers.delete(session);
    if (verb !== 'IDLE') return 'OK done';
    this.idlers.add(session);
    send('+ idling\r\n');
    return 'stall';
  }

  fetch(message, query, { folder, send }) {
    const { uid, text, flags, size = text.length, gmailId } = message;
    const literal = (key, bytes) => `${key} {${bytes.length}}\r\n${bytes}`;
    const items = [`UID ${uid}`, `FLAGS (${flags.join(' ')})`, `RFC822.SIZE ${size}`];
    if (gmailId) items.push(`X-GM-MSGID ${gmailId}`);
    if (query.includes('[HEADER]')) items.push(literal('BODY[HEADER]', text.slice(0, text.indexOf('\r\n\r\n') + 4)));
    if (query.includes('[]')) {
      const [, start, count] = (!this.ignoresRanges && /<(\d+)\.(\d+)>/.exec(query)) || [];
      const bytes = this.give(message, start ? text.slice(+start, +start + +count) : text);
      if (bytes === undefined) return;
      this.fetched.push(uid);
      items.push(literal(start ? `BODY[]<${start}>` : 'BODY[]', bytes));
    }
    send(`* ${folder.messages.indexOf(message) + 1} FETCH (${items.join(' ')})\r\n`);
  }
}

export function imapServer(t, messages = [], capabilities = 'IDLE MOVE UIDPLUS') {
  const server = new ImapServer(capabilities);
  server.add('INBOX', messages);
  const greeting = () => `* OK [CAPABILITY ${server.capabilities}] test`;
  return listen(t, server, 'imap', greeting, (command, session) => server.reply(command, session));
}

/** A message is a text, or `{ id, text }` with its bytes as they are to be sent. */
export function pop3Server(t, messages = [], capabilities = ['USER', 'UIDL', 'TOP', 'PIPELINING']) {
  const server = {
    messages: messages.map((each, at) => (each.text ? each : { id: `u${at + 1}`, text: textOf(each) })),
  };
  const lines = (text) => `+OK\r\n${text.replace(/(^|\n)\./g, '$1..')}.`;
  function usual(command, session) {
    const [verb, argument] = command.split(' ');
    session.view ??= [...server.messages];
    session.deleted ??= [];
    const message = session.view[argument - 1];
    const listing = (value) => lines(session.view.map((each, at) => `${at + 1} ${value(each)}\r\n`).join(''));
    if (/^(TOP|RETR|DELE)$/.test(verb) && !message) return '-ERR no such message';
    if (verb === 'CAPA') return lines(capabilities.map((each) => `${each}\r\n`).join(''));
    if (verb === 'PASS' && argument !== PASSWORD) return '-ERR [AUTH] Invalid credentials';
    if (verb === 'LIST') return listing(({ text }) => text.length);
    if (verb === 'UIDL' && capabilities.includes(verb)) return listing(({ id }) => id);
    if (verb === 'TOP' && capabilities.includes(verb)) return lines(`${message.text.split('\r\n\r\n')[0]}\r\n\r\n`);
    if (verb === 'RETR') return lines(message.text);
    if (verb === 'DELE') session.deleted.push(message);
    if (verb === 'QUIT') server.messages = server.messages.filter((each) => !session.deleted.includes(each));
    return /^(USER|PASS|DELE|RSET|QUIT)$/.test(verb) ? '+OK' : '-ERR unknown command';
  }
  return listen(t, server, 'pop3', () => '+OK test', usual);
}

/** An `answer` that gives `reply` to the first `count` commands that match. */
export function atFirst(pattern, reply, count = 1) {
  let left = count;
  return (command, session) => {
    if (!pattern.test(command) || left-- <= 0) return undefined;
    return typeof reply === 'function' ? reply(command, session) : reply;
  };
}
