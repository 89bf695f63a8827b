// The parts of a message, each as segments that start with its header.
import { host } from '#host';
import { type Chunks, chunksFrom, collect } from '../bytes/chunks.js';
import { chunksOf } from '../bytes/stored.js';
import { peek } from '../bytes/window.js';
import { transcode } from '../codecs/codec.js';
import { CrlfToLf } from '../codecs/line-ends.js';
import { MpackError } from '../errors.js';
import { OCTET_STREAM } from '../headers/content.js';
import { filenameParameters, isPrintableAscii, nameParameter, parameterField } from '../headers/encode.js';
import { unescapeHex } from '../headers/encoded-words.js';
import { SNIFF_LENGTH, sniffType } from '../headers/media-types.js';
import type { Source } from '../host.js';
import { baseName, type Input, pathOf } from '../inputs/input.js';
import { asPlainText, START_LENGTH } from '../mime/as-saved.js';
import { DIGEST_PLACEHOLDER, literal, type Segment } from './segments.js';
import type { Sources } from './source.js';
import { charsetFor, encodeTextBody, examineText, lineOf } from './text-body.js';

/** A file to put in a message. */
export interface Attachment {
  /** A path, bytes or a stream. */
  content: Input;
  /** The default is the base name of the path. */
  name?: string;
  /** With any parameters. The default comes from the content, and then the name. */
  type?: string;
  /** The default is `attachment`. */
  disposition?: 'attachment' | 'inline';
  /** Without angle brackets. */
  contentId?: string;
  /**
   * base64, the default, keeps every byte. With `auto`, text goes as 7bit or quoted-printable, which can be read as it
   * is and gets the receiver's line ends.
   */
  encoding?: 'base64' | 'auto';
}

/** The text itself, or where to read it. */
export type TextContent = string | { content: Input };

function nameOf({ name, content }: Attachment): string | undefined {
  const path = pathOf(content);
  return name ?? (path === undefined ? undefined : baseName(path));
}

function checkType(type: string): void {
  if (!/^(application|audio|font|image|model|text|video)\//i.test(type)) {
    throw new MpackError(
      'usage',
      'Content type must be subtype of application, audio, font, image, model, text, or video',
    );
  }
  if (!isPrintableAscii(type) || !/^\w+\/[\w!#$&^.+-]+ *(;.{0,800})?$/.test(type)) {
    throw new MpackError('usage', `"${type}" is not a content type`);
  }
}

/** 1.6 deletes every CR from what is labelled text, so text that has one is not given that label by a guess. */
async function guessType(source: Source, name: string): Promise<string> {
  const type = await sniffType(await collect(source.chunks(0, Math.min(source.size, SNIFF_LENGTH))), name);
  if (!type.startsWith('text/')) return type;
  const facts = await examineText(source.chunks());
  if (facts.hasCr) return OCTET_STREAM;
  return facts.isUtf8 && !facts.isAscii ? `${type}; charset=utf-8` : type;
}

export async function attachmentPart(attachment: Attachment, sources: Sources): Promise<Segment[]> {
  const { disposition = 'attachment', contentId } = attachment;
  if (attachment.type !== undefined) checkType(attachment.type);
  if (!/^(attachment|inline)$/.test(disposition))
    throw new MpackError('usage', `"${disposition}" is not a disposition`);
  if (contentId !== undefined && !/^[!-;=?-~]{1,900}$/.test(contentId))
    throw new MpackError('usage', `"${contentId}" is not a content id`);
  const source = await sources.open(attachment.content);
  sources.willHash(source);
  const name = nameOf(attachment);
  const type = attachment.type?.replace(/[; ]+$/, '') ?? (await guessType(source, name ?? ''));
  const isText = attachment.encoding === 'auto' && /^text\//i.test(type) && !(await examineText(source.chunks())).hasCr;
  const text = isText ? await encodeTextBody(await sources.keep(source.chunks()), sources) : undefined;
  const header = [
    parameterField('Content-Type', type, name && !/;\s*name=/i.test(type) ? [nameParameter(name)] : []),
    `Content-Transfer-Encoding: ${text?.encoding ?? 'base64'}\n`,
    parameterField('Content-Disposition', disposition, name ? filenameParameters(name) : []),
    contentId ? `Content-ID: <${contentId}>\n` : '',
  ].join('');
  if (text) return [literal(`${header}\n`), text.segment];
  return [
    { kind: 'literal', text: `${header}Content-MD5: ${DIGEST_PLACEHOLDER}\n\n`, digestOf: source },
    { kind: 'base64', source },
  ];
}

/** The text in 8 bits with LF line ends, however its file was saved. */
export async function readText(text: TextContent, sources: Sources): Promise<Chunks> {
  const raw = typeof text === 'string' ? lineOf(text) : (await sources.open(text.content)).chunks();
  return transcode(await asPlainText(await peek(raw, START_LENGTH)), new CrlfToLf());
}

export async function textPart(type: string, text: Chunks, sources: Sources): Promise<Segment[]> {
  const stored = await sources.keep(text);
  const charset = charsetFor(await examineText(chunksOf(stored)));
  const { encoding, segment } = await encodeTextBody(stored, sources);
  return [literal(`Content-Type: ${type}; charset=${charset}\nContent-Transfer-Encoding: ${encoding}\n\n`), segment];
}

export function withPrefix(prefix: string, [head, ...rest]: Segment[]): Segment[] {
  return head.kind === 'literal' ? [{ ...head, text: prefix + head.text }, ...rest] : [literal(prefix), head, ...rest];
}

/** `=_` can stand in neither base64 nor quoted-printable, and no other body that we write has a line of `--`. */
export function newBoundary(): string {
  return `=_${host.randomHex(10)}`;
}

export function multipart(subtype: string, parts: Segment[][], preamble = '', parameters: string[] = []): Segment[] {
  const boundary = newBoundary();
  const header = parameterField('Content-Type', `multipart/${subtype}`, [`boundary="${boundary}"`, ...parameters]);
  const delimited = parts.flatMap((part, index) => withPrefix(`${index > 0 ? '\n' : ''}--${boundary}\n`, part));
  const opening = `${header}\n${preamble}`;
  // Without a preamble the header would end in a blank line, where no piece should end.
  const body = preamble ? [literal(opening), ...delimited] : withPrefix(opening, delimited);
  return [...body, literal(`\n--${boundary}--\n`)];
}

/** HTML with its images. It may refer to each as `cid:NAME`, or by the name or path of its file. */
export async function htmlPart(html: TextContent, images: readonly Attachment[], sources: Sources): Promise<Segment[]> {
  const text = await readText(html, sources);
  if (images.length === 0) return textPart('text/html', text, sources);
  const ids = new Map<string, string>();
  const parts: Segment[][] = [];
  for (const [index, image] of images.entries()) {
    const name = nameOf(image) ?? '';
    const isUsable = /^[\w.@-]{1,200}$/.test(name) && !ids.has(name);
    const contentId = image.contentId ?? (isUsable ? name : `image${index + 1}.${host.randomHex(4)}`);
    for (const key of [name, pathOf(image.content) ?? name]) if (!ids.has(key)) ids.set(key, contentId);
    parts.push(await attachmentPart({ disposition: 'inline', ...image, contentId }, sources));
  }
  const linked = (await collect(text))
    .toString('latin1')
    .replace(/\b(src|background)=(["'])(?:cid:|\.\/)?([^"'<>]{1,2000})\2/gi, (whole, attribute, quote, url) => {
      const id = ids.get(Buffer.from(unescapeHex(url, /%([0-9a-f]{2})/gi), 'latin1').toString());
      return id ? `${attribute}=${quote}cid:${id}${quote}` : whole;
    });
  const page = await textPart('text/html', chunksFrom(Buffer.from(linked, 'latin1')), sources);
  return multipart('related', [page, ...parts], '', ['type="text/html"']);
}
