// Finishing a set that stopped part-way. A token holds what it takes to compose the same message again.

import { host } from '#host';
import { chunksOf } from '../bytes/stored.js';
import { MpackError } from '../errors.js';
import type { Segment } from './segments.js';
import { md5Of } from './source.js';

export interface Resumption {
  firstPiece: number;
  seed: string;
  fingerprint: string;
}

export function formatToken({ firstPiece, seed, fingerprint }: Resumption): string {
  return `${firstPiece}-${seed}-${fingerprint}`;
}

export function parseToken(token: string): Resumption {
  const [, firstPiece, seed, fingerprint] = /^([1-9]\d*)-([0-9a-f]{20})-([0-9a-f]{16})$/.exec(token.trim()) ?? [];
  if (!seed) throw new MpackError('usage', `"${token}" is not a token to resume from`);
  return { firstPiece: Number(firstPiece), seed, fingerprint };
}

/** Of the pieces' bodies, and any `facts` besides. The Date may differ, since ours is always of one length. */
export async function fingerprintOf(
  segments: readonly Segment[],
  facts: readonly (string | number)[],
): Promise<string> {
  const hash = host.createHash('sha256').update(facts.join());
  for (const segment of segments) {
    if (segment.kind === 'literal') hash.update(segment.text.replace(/^Date: .*/m, ''));
    else if (segment.kind === 'base64') hash.update(await md5Of(segment.source));
    else for await (const chunk of chunksOf(segment.stored)) hash.update(chunk);
  }
  return hash.digest('hex').slice(0, 16);
}
