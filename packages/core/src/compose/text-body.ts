// Text for a message: its charset and transfer encoding are chosen from the data.

import { isAscii } from 'node:buffer';
import { host } from '#host';
import { type Chunks, CR, chunksFrom, LF } from '../bytes/chunks.js';
import { bytesOfText } from '../bytes/raw-text.js';
import { chunksOf, type Stored } from '../bytes/stored.js';
import { transcode } from '../codecs/codec.js';
import { QuotedPrintableEncoder } from '../codecs/quoted-printable.js';
import { LONGEST_BODY_LINE } from './cutter.js';
import type { Segment } from './segments.js';
import type { Sources } from './source.js';

export interface TextFacts {
  isAscii: boolean;
  isUtf8: boolean;
  hasCr: boolean;
}

export async function examineText(chunks: Chunks): Promise<TextFacts> {
  const facts = { isAscii: true, isUtf8: true, hasCr: false };
  const decoder = new TextDecoder('utf-8', { fatal: true });
  const validate = (chunk?: Buffer): void => {
    try {
      decoder.decode(chunk, { stream: chunk !== undefined });
    } catch {
      facts.isUtf8 = false;
    }
  };
  for await (const chunk of chunks) {
    facts.hasCr ||= chunk.includes(CR);
    facts.isAscii &&= isAscii(chunk);
    if (!facts.isAscii && facts.isUtf8) validate(chunk);
  }
  validate();
  return facts;
}

/** Text that is not UTF-8 is taken to be in the locale's charset, or else Western, and its bytes are kept. */
export function charsetFor({ isAscii, isUtf8 }: TextFacts): string {
  if (isUtf8) return isAscii ? 'us-ascii' : 'utf-8';
  const local = /\.([\w-]+)/.exec(host.locale())?.[1].toLowerCase();
  return local && !/^utf-?8$/.test(local) ? local.replace(/^iso-?8859-?/, 'iso-8859-') : 'windows-1252';
}

/** Lines that a transport may change, or a reader mistake: these need quoted-printable. */
const FRAGILE = new RegExp(`[^\\t\\n -~]|^(From |\\.|--)|[ \\t]$|^.{${LONGEST_BODY_LINE - 1}}`, 'm');

async function travelsAsItIs(stored: Stored): Promise<boolean> {
  let unfinished = '';
  for await (const chunk of chunksOf(stored)) {
    const end = chunk.lastIndexOf(LF) + 1;
    if (end > 0 && FRAGILE.test(unfinished + chunk.toString('latin1', 0, end))) return false;
    unfinished = (end > 0 ? '' : unfinished) + chunk.toString('latin1', end);
    if (unfinished.length > LONGEST_BODY_LINE) return false;
  }
  return unfinished === '';
}

/** `text` has LF line ends. */
export async function encodeTextBody(text: Stored, sources: Sources): Promise<{ encoding: string; segment: Segment }> {
  if (await travelsAsItIs(text)) return { encoding: '7bit', segment: { kind: 'text', stored: text } };
  const stored = await sources.keep(transcode(chunksOf(text), new QuotedPrintableEncoder()));
  return { encoding: 'quoted-printable', segment: { kind: 'text', stored } };
}

export function lineOf(text: string): Chunks {
  const line = text === '' || text.endsWith('\n') ? text : `${text}\n`;
  return chunksFrom(text.isWellFormed() ? Buffer.from(line) : bytesOfText(line));
}
