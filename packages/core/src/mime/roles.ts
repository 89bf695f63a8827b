// What a part is to the person who reads the message. Extracting, the main text and scrubbing all go by this.

import type { Content } from '../headers/content.js';
import { fileNameOf, isAttachment } from '../headers/content.js';
import type { Field } from '../headers/fields.js';
import { rawHeader } from '../headers/fields.js';
import { nameInDescription, nameInLocation } from '../headers/file-name.js';
import { rawParameter } from '../headers/parameters.js';
import type { Entity } from './splitter.js';

/** The field by which mscrub's note is known. */
export const NOTE_FIELD = 'X-Mscrub-Removed';
const NOTE_KEY = NOTE_FIELD.toLowerCase();

/** As much of a part as decides its role. */
export interface PlacedPart {
  readonly content: Content;
  readonly fields: readonly Field[];
  /** Its place among its parent's parts, from 1. */
  readonly index: number;
  readonly parent: { readonly content: Content } | undefined;
}

export function isNote({ fields }: PlacedPart): boolean {
  return rawHeader(fields, NOTE_KEY) !== undefined;
}

/** Whether it is of a type that people write messages in. */
export function isProse({ type }: Content): boolean {
  return type === 'text/plain' || type === 'text/html' || type === 'text/enriched';
}

function isInline({ disposition }: Content): boolean {
  return disposition.value.toLowerCase() === 'inline';
}

/** Whether it is the part of a multipart/related that the others belong to (RFC 2387 §3.2). */
export function isRoot({ fields, index, parent }: PlacedPart): boolean {
  if (parent?.content.type !== 'multipart/related') return false;
  const bare = (id: string | undefined): string | undefined => id?.replace(/[<>\s]/g, '');
  const start = bare(rawParameter(parent.content.contentType, 'start'));
  return index === 1 || (start !== undefined && start === bare(rawHeader(fields, 'content-id')));
}

/** Whether mail programs show the part as the message's text. mutt, phones and scripts give that text a name. */
export function isShownText({ content, index, parent }: PlacedPart): boolean {
  if (!content.type.startsWith('text/') || isAttachment(content)) return false;
  if (fileNameOf(content) === undefined) return true;
  if (!isProse(content)) return false;
  return isInline(content) || index === 1 || /^multipart\/(related|alternative)$/.test(parent?.content.type ?? '');
}

/** The name of a part that has no parameter for one. The text that a person reads has a location too, and is no file. */
export function impliedName(part: PlacedPart, hint?: string): string | undefined {
  const { content, fields, index, parent } = part;
  if (content.type.startsWith('message/')) return undefined;
  const isText = content.type.startsWith('text/') && !isAttachment(content);
  if (isText && (index === 1 || parent?.content.type === 'multipart/alternative' || isRoot(part))) return undefined;
  if (isProse(content) && isInline(content)) return undefined;
  return (
    nameInDescription(fields, hint) ?? (isText && content.type === 'text/plain' ? undefined : nameInLocation(fields))
  );
}

/** Whether the message is a server's report on another, which it may return in part. */
export function isBounce({ content, fields }: PlacedPart): boolean {
  if (content.type === 'multipart/report' || rawHeader(fields, 'x-failed-recipients')) return true;
  const from = rawHeader(fields, 'from') ?? '';
  if (!/daemon|mail delivery|master/i.test(from)) return false;
  if (/mailer.?daemon|mail delivery (sub)?system/i.test(from)) return true;
  return (
    /\bpost.?master\b/i.test(from) &&
    (rawHeader(fields, 'return-path') === '<>' || /undeliver|fail|return/i.test(rawHeader(fields, 'subject') ?? ''))
  );
}

export function isAppleStub({ fields }: Entity): boolean {
  return Number(rawHeader(fields, 'x-apple-content-length')) > 0;
}

export function isThunderbirdStub({ fields, content, bodyStart }: Entity): boolean {
  if (content.type === 'text/x-moz-deleted') return true;
  const change = rawHeader(fields, 'x-mozilla-altered');
  return (
    change !== undefined &&
    /^Attachment(Detached|Deleted)/i.test(change) &&
    /^\s*(You deleted an attachment|--|$)/.test(bodyStart)
  );
}
