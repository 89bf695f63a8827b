import type { Message } from './message.js';
import type { Properties } from './properties.js';
import { Tag } from './tags.js';

export interface Person {
  name?: string;
  /** An Internet address. Exchange's own X.500 addresses are of no use elsewhere. */
  address?: string;
}

const LONGEST_NAME = 500;

export function internetAddress(text: string | undefined): string | undefined {
  const address = text?.trim().replace(/^smtp:/i, '');
  return address && address.length <= 320 && /^[^\s@/<>][^\s@<>]*@[^\s@<>]+$/.test(address) ? address : undefined;
}

function personAt(properties: Properties, nameTag: number, ...addressTags: number[]): Person | undefined {
  const name = properties.string(nameTag)?.slice(0, LONGEST_NAME);
  const address = [...addressTags, nameTag].map((tag) => internetAddress(properties.string(tag))).find(Boolean);
  return name || address ? { name, address } : undefined;
}

/** Whom the message is from, who is not always the one that sent it. */
export function authorOf({ properties }: Message): Person | undefined {
  const author = personAt(properties, Tag.authorName, Tag.authorSmtpAddress, Tag.authorAddress);
  const sender = personAt(properties, Tag.senderName, Tag.senderSmtpAddress, Tag.senderAddress);
  return !author || (!author.address && author.name === sender?.name) ? sender : author;
}

export function recipientOf(properties: Properties): Person | undefined {
  return personAt(properties, Tag.displayName, Tag.smtpAddress, Tag.address);
}
