// ~/.netrc, as ftp, curl and fetchmail read it.

import { readFileSync } from 'node:fs';
import { errno, fileError } from '../system-errors.js';

export interface NetrcEntry {
  /** Undefined for the `default` entry. */
  machine?: string;
  login?: string;
  password?: string;
}

/** A comment, a macro up to its blank line, or a word with or without quotes. */
const TOKEN = /#.*|macdef\s[\s\S]*?(?:\n\r?\n|$)|(machine|login|user|password|account)\s+("(?:[^"\\]|\\.)*"|\S+)|\S+/g;

function parseNetrc(text: string): NetrcEntry[] {
  const entries: NetrcEntry[] = [];
  for (const [token, key, given = ''] of text.matchAll(TOKEN)) {
    const value = /^".*"$/s.test(given) ? given.slice(1, -1).replace(/\\(.)/g, '$1') : given;
    const entry = entries.at(-1);
    if (token === 'default') entries.push({});
    else if (key === 'machine') entries.push({ machine: value.toLowerCase() });
    else if (entry && (key === 'login' || key === 'user')) entry.login = value;
    else if (entry && key === 'password') entry.password = value;
  }
  return entries;
}

/** The first entry for the host that fits the user. The `default` entry is for every host, so it must name that user. */
export function netrcEntry(host: string, user: string | undefined): NetrcEntry | undefined {
  const path = process.env.NETRC || `${process.getBuiltinModule('node:os').homedir()}/.netrc`;
  let text = '';
  try {
    text = readFileSync(path, 'utf8').replace(/^\ufeff/, '');
  } catch (error) {
    // Without a user there may be nothing to log in to, and then the file does not matter.
    if (user && errno(error) !== 'ENOENT' && errno(error) !== 'ENOTDIR') throw fileError('read', path, error);
  }
  return parseNetrc(text).find(({ machine, login }) =>
    machine === undefined
      ? user !== undefined && login === user
      : machine === host.toLowerCase() && (user === undefined || (login ?? user) === user),
  );
}
