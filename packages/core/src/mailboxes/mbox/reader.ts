import { type Chunks, CR, drain, EMPTY, LF, Pulled } from '../../bytes/chunks.js';
import { nextLine, searcher, trimBytes, trimmedEnd } from '../../bytes/search.js';
import type { ByteWindow } from '../../bytes/window.js';
import { describeContent } from '../../headers/content.js';
import { type Field, rawHeader } from '../../headers/fields.js';
import { rawParameter } from '../../headers/parameters.js';
import { FIELD, headerIn, isKnownField } from '../../mime/header-reader.js';

const SEPARATOR_VIEW = 2048;
const HEADER_VIEW = 64 * 1024;
/** How far ahead a multipart's next delimiter is looked for. */
const BOUNDARY_VIEW = 1024 * 1024;
/** How far ahead a Content-Length is checked. */
const LENGTH_VIEW = 8 * 1024 * 1024;
/** Held back from each chunk: enough to see a closing delimiter before a separator. */
const MARGIN = 256;

const BYTE_ORDER_MARK = '\xef\xbb\xbf';
const findFrom = searcher('From ', ' ');

/** `From SENDER DATE`, in the many ways that programs write the date, or with none as Thunderbird may. */
export function isFromLine(line: string): boolean {
  const rest = /^>?From (.{0,400})\r?$/.exec(line)?.[1].trim();
  if (rest === undefined) return false;
  // A time, with a year before it or at the line's end.
  return /^-?$|\d:\d\d(:\d\d)? (\S+ ){0,2}\d{4}( \S+| remote from \S+)?$|\d{4}(-\d\d-\d\d)?[ T]\d\d?:\d\d\S*( \S+){0,2}$/.test(
    rest,
  );
}

function isSeparatorAt(bytes: Buffer, at: number): boolean {
  const [line, second = '', third = ''] = bytes.toString('latin1', at, at + SEPARATOR_VIEW).split('\n', 3);
  // QUIRK: saved mailboxes that were joined, each with its byte-order mark.
  const first = line.startsWith(BYTE_ORDER_MARK) ? line.slice(3) : line;
  if (!first.startsWith('From ')) return false;
  if (isFromLine(first))
    return FIELD.test(second) || second.startsWith('>From ') || (second.trim() === '' && isKnownField(third));
  // QUIRK: a separator that a script made up, with a sender and no date that we know.
  return /^From (\S+@\S+|MAILER-DAEMON|- |\S+\s*$)/.test(first) && isKnownField(second) && /^(\s|[\w-]+:)/.test(third);
}

/** The start of the next line that starts with `From `, searching from the line feed at `from`; or 0. */
function nextFromLine(bytes: Buffer, from: number): number {
  for (let at = findFrom(bytes, from + 1); at >= 0; at = findFrom(bytes, at + 1)) {
    if (bytes[at - 1] === LF) return at;
    if (at - 4 >= from && bytes[at - 4] === LF && bytes.toString('latin1', at - 3, at) === BYTE_ORDER_MARK)
      return at - 3;
  }
  return 0;
}

export interface MboxMessage {
  /** The From line, with its line end. */
  separator: Buffer;
  /** The message as it is stored, From-quoting and all. */
  raw: Chunks;
  /** The blank line after the message. Known once `raw` has been read. */
  trailer: Buffer;
  /** The header's Content-Length, if it has one. */
  contentLength?: number;
}

/** Finds where one message ends. Its body may hold lines that look just like separators. */
class MessageReader implements MboxMessage {
  trailer = EMPTY;
  readonly raw: Chunks;
  private readonly start: number;
  private header: { fields: Field[]; length: number } | undefined;
  private readonly headerBytes: Buffer;
  private lengthIsWrong = false;
  /** Separators before this offset are known to lie inside the message. */
  private insideUntil = 0;

  constructor(
    readonly separator: Buffer,
    private readonly window: ByteWindow,
  ) {
    this.start = window.offset;
    const view = window.bytes.subarray(0, HEADER_VIEW);
    const blank = view.indexOf(separator.at(-2) === CR ? '\n\r\n' : '\n\n');
    this.headerBytes = Buffer.from(view.subarray(0, blank < 0 ? view.length : blank + 3));
    const chunks = this.read();
    this.raw = new Pulled(() => chunks.next());
  }

  get contentLength(): number | undefined {
    const value = rawHeader(this.parsedHeader().fields, 'content-length');
    return value && /^\d+$/.test(value) ? Number(value) : undefined;
  }

  private parsedHeader(): { fields: Field[]; length: number } {
    this.header ??= headerIn(this.headerBytes);
    return this.header;
  }

  private async *read(): AsyncGenerator<Buffer> {
    const { window } = this;
    for (let from = 0; ; ) {
      const at = nextFromLine(window.bytes, from);
      if (at > 0 && window.bytes.length - at < SEPARATOR_VIEW && !window.ended) {
        await window.fill(at + SEPARATOR_VIEW);
      } else if (at > 0 && (!isSeparatorAt(window.bytes, at) || (await this.isInside(at)))) {
        const done = Math.max(0, at - MARGIN);
        if (done > HEADER_VIEW) yield window.take(done);
        from = done > HEADER_VIEW ? at - done : at;
      } else if (at > 0 || window.ended) {
        const end = at || window.bytes.length;
        const blank = blankLineBefore(window.bytes, end);
        if (end > blank) yield window.take(end - blank);
        this.trailer = Buffer.from(window.take(blank));
        return;
      } else {
        const done = window.bytes.length - MARGIN;
        if (done > 0) yield window.take(done);
        from = Math.max(0, window.bytes.length - 8);
        await window.more();
      }
    }
  }

  private async isInside(at: number): Promise<boolean> {
    if (this.window.offset + at < this.insideUntil) return true;
    const byLength = await this.isInsideByLength(at);
    return byLength ?? this.isInsideMultipart(at);
  }

  /** A Content-Length is believed only if a separator, or the end of the file, lies where it points. */
  private async isInsideByLength(at: number): Promise<boolean | undefined> {
    const { window, contentLength } = this;
    if (contentLength === undefined || this.lengthIsWrong) return undefined;
    const end = this.start + this.parsedHeader().length + contentLength - window.offset;
    if (end <= at) return at - end <= 4 ? false : undefined;
    if (end - at > LENGTH_VIEW) return undefined;
    await window.fill(end + SEPARATOR_VIEW);
    let next = end;
    while (next < end + 4 && (window.bytes[next] === CR || window.bytes[next] === LF)) next++;
    this.lengthIsWrong = next !== window.bytes.length && !isSeparatorAt(window.bytes, next);
    if (this.lengthIsWrong) return undefined;
    this.insideUntil = window.offset + end;
    return true;
  }

  /** An attached patch or mailbox starts with a real From line. It is inside if this message's boundary comes next. */
  private async isInsideMultipart(at: number): Promise<boolean> {
    const { window } = this;
    const { contentType } = describeContent(this.parsedHeader().fields);
    const boundary = trimBytes(rawParameter(contentType, 'boundary') ?? '');
    const before = window.bytes.toString('latin1', Math.max(0, at - MARGIN + 8), trimmedEnd(window.bytes, 0, at));
    if (boundary === '' || before.includes(`\n--${boundary}--`)) return false;
    await window.fill(at + BOUNDARY_VIEW);
    const ahead = window.bytes.subarray(at, at + BOUNDARY_VIEW);
    const delimiter = ahead.indexOf(`\n--${boundary}`, 0, 'latin1');
    if (delimiter < 0) return false;
    // A later message may use the same boundary, but then it declares it first.
    const between = ahead.toString('latin1', 0, delimiter + boundary.length + 6);
    const isWholeLine = /^(--)?\s/.test(`${between.slice(delimiter + boundary.length + 3)}\n`);
    if (!isWholeLine || between.includes(`=${boundary}`) || between.includes(`"${boundary}"`)) return false;
    this.insideUntil = window.offset + at + delimiter;
    return true;
  }
}

/** The length of the blank line that ends at `end`, or 0. */
function blankLineBefore(bytes: Buffer, end: number): number {
  if (bytes[end - 1] !== LF) return 0;
  if (bytes[end - 2] === LF) return 1;
  return bytes[end - 2] === CR && bytes[end - 3] === LF ? 2 : 0;
}

/** The messages of an mbox, with the window at its first From line. Their bytes, joined, are the input. */
export async function* readMbox(window: ByteWindow): AsyncGenerator<MboxMessage> {
  while (await window.fill(1)) {
    await window.fill(SEPARATOR_VIEW + HEADER_VIEW);
    const view = window.bytes.subarray(0, SEPARATOR_VIEW);
    const end = nextLine(view, 0);
    const hasBlankAfter = view[end] <= CR && isKnownField(view.toString('latin1', nextLine(view, end)));
    const separator = Buffer.from(window.take(hasBlankAfter ? nextLine(view, end) : end));
    const message = new MessageReader(separator, window);
    yield message;
    await drain(message.raw);
  }
}
