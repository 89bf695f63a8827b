import { decodeRaw } from './encoded-words.js';
import { decodedHeader, type Field, rawHeader } from './fields.js';

/** Who sent a message, when, and about what. */
export interface Envelope {
  /** The sender's bare address. */
  from?: string;
  date?: Date;
  subject?: string;
}

function senderOf(fields: readonly Field[]): string | undefined {
  const raw = (rawHeader(fields, 'from') ?? rawHeader(fields, 'sender'))?.slice(0, 2000);
  if (!raw) return undefined;
  // A display name may itself look like an address, in quotes or in a comment.
  const bare = raw.replace(/"(?:[^"\\]|\\.)*"(?!@)|\([^()]*\)/g, ' ');
  const words = bare.split(/[\s,;]+/).filter(Boolean);
  const address = /<([^<>]+)>/.exec(bare)?.[1] ?? words.find((word) => word.includes('@')) ?? words[0];
  return address && decodeRaw(address.trim());
}

/** Zones outside RFC 5322 §4.3 that mail really has. Any other is read as UTC, as it says. */
const ZONES: Record<string, string> = { CET: '+0100', MET: '+0100', BST: '+0100', CEST: '+0200', JST: '+0900' };

export function parseDate(given: string | undefined): Date | undefined {
  const text = given
    ?.slice(0, 200)
    .replace(/\([^()]*\)/g, '')
    .trim();
  if (!text || !/\d\d.*\d:\d\d|\d{4}/.test(text)) return undefined;
  const hasZone = /(\d\d ?[+-]\d\d:?\d\d|\b(GMT|UTC?|[ECMP][SD]T)|\dZ)\b/.test(text);
  const zone = / ([A-Z]{1,5})$/.exec(text)?.[1] ?? '';
  const local = /^[AP]M$/.test(zone) ? text : text.slice(0, text.length - zone.length);
  const date = new Date(hasZone ? text.replace(/([+-]\d{4}) [A-Z]+$/, '$1') : `${local} ${ZONES[zone] ?? '+0000'}`);
  return Number.isNaN(date.getTime()) ? undefined : date;
}

/** A field is decoded only when asked for, since most runs never ask. */
export class HeaderEnvelope implements Envelope {
  constructor(private readonly fields: readonly Field[]) {}

  get from(): string | undefined {
    return senderOf(this.fields);
  }

  get date(): Date | undefined {
    return parseDate(rawHeader(this.fields, 'date'));
  }

  get subject(): string | undefined {
    return decodedHeader(this.fields, 'subject');
  }
}
