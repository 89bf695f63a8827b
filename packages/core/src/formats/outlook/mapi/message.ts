// The one model of an Outlook message, which TNEF and .msg both carry. Nothing large is in memory.
import type { Stored } from '../../../bytes/stored.js';
import type { Problem } from '../../../errors.js';
import type { Storage } from '../msg/compound-file.js';
import type { Properties } from './properties.js';
import { Tag } from './tags.js';

export interface Message {
  properties: Properties;
  /** May throw `Malformed` part of the way through. */
  recipients: Iterable<Properties>;
  /** Each is parsed when called, so that a message with very many takes little memory. */
  attachments: (() => Attachment)[];
  /** Damage outside the attachments. */
  problems: Problem[];
  /** Set if one of the message's own attributes fails its checksum: the number of attachments before that one. */
  badChecksumAfter?: number;
}

export type AttachmentContent =
  | { kind: 'bytes'; data: Stored }
  /** `data` is the message as a TNEF stream, where it is one. */
  | { kind: 'message'; data?: Stored; open(): Promise<Message> }
  /** An OLE object as TNEF has it: `data` is a compound file, and `raw` has an interface id before that. */
  | { kind: 'object'; data: Stored; raw: Stored }
  /** An OLE object as a .msg has it. */
  | { kind: 'storage'; storage: Storage };

export interface Attachment {
  properties: Properties;
  content?: AttachmentContent;
  /** The end of the content, or all of it, is lost. */
  isCut: boolean;
  /** TNEF's modification date, by the sender's clock, as `2021-03-04T05:06:07`. */
  localTime?: string;
  /** Each is worded to follow the attachment's name. */
  problems: Problem[];
}

export function subjectOf({ properties }: Message): string | undefined {
  return (
    properties.string(Tag.subject) ??
    properties.string(Tag.normalizedSubject) ??
    properties.string(Tag.conversationTopic)
  );
}

export function sentDateOf({ properties }: Message): Date | undefined {
  return properties.date(Tag.submitTime) ?? properties.date(Tag.deliveryTime) ?? properties.date(Tag.created);
}

/** A subject or a caption as a file name, in which a slash must not make a folder. */
export function nameFromTitle(title: string): string {
  return [...title.trim().slice(0, 240)].slice(0, 120).join('').replace(/[\\/]/g, '_');
}

export function attachmentName({ properties, content }: Attachment): string | undefined {
  const caption = properties.string(Tag.displayName);
  const title = caption && nameFromTitle(caption);
  // Outlook's short name for every embedded message is "Untitled Attachment".
  if (content?.kind === 'message' && title) return title;
  return properties.string(Tag.attachLongName) ?? properties.string(Tag.attachShortName) ?? title;
}

export function problemsOf(attachment: Attachment): Problem[] {
  const name = attachmentName(attachment) ?? 'an attachment';
  return attachment.problems.map((problem) => ({ ...problem, message: `${name} ${problem.message}` }));
}
