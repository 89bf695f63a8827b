// Ways of logging in that mail's protocols share (RFC 4422).

import type { Server } from './server.js';

export const MOST_CHALLENGES = 3;

export interface Mechanism {
  name: string;
  /** What the client says first, if it need not wait to be asked. */
  initial?: string;
  /** The answer to the server's challenge of that number, from 0. */
  answer(challenge: Buffer, number: number): string;
}

/** RFC 4616, the older LOGIN, and RFC 2195. A server that lists none of them may still take PLAIN. */
export function passwordMechanism(offered: readonly string[], user: string, password: string): Mechanism {
  const name = ['PLAIN', 'LOGIN', 'CRAM-MD5'].find((each) => offered.includes(each)) ?? 'PLAIN';
  if (name === 'PLAIN') return { name, initial: `\0${user}\0${password}`, answer: () => `\0${user}\0${password}` };
  if (name === 'LOGIN') return { name, answer: (_, number) => (number === 0 ? user : password) };
  const { createHmac } = process.getBuiltinModule('node:crypto');
  return { name, answer: (challenge) => `${user} ${createHmac('md5', password).update(challenge).digest('hex')}` };
}

/** Google's and Microsoft's XOAUTH2, or RFC 7628. A challenge is a refusal, which must be acknowledged. */
export function tokenMechanism(
  offered: readonly string[],
  user: string,
  token: string,
  { host, port }: Server,
): Mechanism | undefined {
  const bearer = `auth=Bearer ${token}\x01\x01`;
  if (offered.includes('XOAUTH2')) return { name: 'XOAUTH2', initial: `user=${user}\x01${bearer}`, answer: () => '' };
  if (!offered.includes('OAUTHBEARER')) return undefined;
  const identity = user.replaceAll('=', '=3D').replaceAll(',', '=2C');
  const initial = `n,a=${identity},\x01host=${host}\x01port=${port}\x01${bearer}`;
  return { name: 'OAUTHBEARER', initial, answer: () => '\x01' };
}
