// A multipart's own boundary tells a From line in one of its parts, such as an attached patch, from a separator.

import { DASH } from '../../bytes/chunks.js';
import { isSpace, searcher } from '../../bytes/search.js';
import type { Content } from '../../headers/content.js';
import { describeContent, fileNameOf, isAttachment } from '../../headers/content.js';
import { headerIn } from '../../mime/header-reader.js';
import { lookAhead } from '../framing.js';
import type { MailboxInput } from '../mailbox.js';

/** So much of a part's header is looked at. */
const PART_VIEW = 2048;
/** How far ahead the next delimiter is looked for in any case. */
const NEAR = 1024 * 1024;
/** How far it is looked for when a file would be cut. No mail server passes a larger message. */
const FAR = 256 * 1024 * 1024;

/** Whether a body can hold a From line as data that must not be cut. */
export function isUnencodedFile(content: Content): boolean {
  if (content.encoding === 'base64' || content.encoding === 'uuencode') return false;
  const isText = content.type === 'text/plain' || content.type === 'text/html';
  return !isText || isAttachment(content) || fileNameOf(content) !== undefined;
}

/** Follows the delimiters of one message's outermost multipart. */
export class MultipartTracker {
  private readonly delimiter: string;
  private findDelimiter: ((bytes: Buffer, from: number) => number) | undefined;
  /** What follows the last delimiter so far. */
  private lastPart = '';

  constructor(private readonly boundary: string) {
    this.delimiter = `\n--${boundary}`;
  }

  get isClosed(): boolean {
    return this.lastPart.startsWith('--');
  }

  get isInFile(): boolean {
    const header = Buffer.from(this.lastPart.slice(this.lastPart.indexOf('\n') + 1), 'latin1');
    return isUnencodedFile(describeContent(headerIn(header).fields));
  }

  /** Whether the closing delimiter ends at `at`. */
  closesAt(bytes: Buffer, at: number): boolean {
    return bytes.toString('latin1', Math.max(0, at - this.delimiter.length - 2), at) === `${this.delimiter}--`;
  }

  /** Notes the last delimiter that starts between `from` and `end`, and returns where it starts, or -1. */
  note(bytes: Buffer, from: number, end: number): number {
    const view = bytes.subarray(0, end + this.delimiter.length - 1);
    let last = -1;
    this.findDelimiter ??= searcher(this.delimiter, '-');
    for (let at = this.findDelimiter(view, from); at >= 0; at = this.findDelimiter(view, at + 1)) {
      const next = bytes[at + this.delimiter.length];
      if (next === undefined || next === DASH || isSpace(next)) last = at;
    }
    if (last >= 0) this.lastPart = bytes.toString('latin1', last + this.delimiter.length, last + PART_VIEW);
    return last;
  }

  /** How many of the first `count` bytes may leave the window: a part's header stays until all of it is in view. */
  pass(bytes: Buffer, from: number, count: number): number {
    const last = this.note(bytes, from, count);
    return last >= 0 && last + PART_VIEW > bytes.length ? Math.max(0, last - 2) : count;
  }

  /**
   * The offset of the next delimiter after `offset`, if it is this message's; a later message may use the same
   * boundary, but then it declares it first. `search.budget` keeps the work on a whole mailbox in proportion.
   */
  async nextDelimiter(
    input: MailboxInput,
    offset: number,
    search: { budget: number },
  ): Promise<number | 'none' | 'unknown'> {
    const { boundary } = this;
    const reach = this.isInFile ? FAR : NEAR;
    const overlap = boundary.length + 8;
    for (let done = 0, step = 8192; done < reach; done += step, step = Math.min(4 * step, NEAR)) {
      if (done >= NEAR) search.budget -= step;
      const view = done < NEAR || search.budget > 0 ? await lookAhead(input, offset + done, step + overlap) : undefined;
      if (!view) return 'unknown';
      for (
        let at = view.indexOf(boundary, 3, 'latin1');
        at >= 0 && at < step + 3;
        at = view.indexOf(boundary, at + 1, 'latin1')
      ) {
        const before = view.toString('latin1', at - 3, at);
        const after = `${view.toString('latin1', at + boundary.length, at + boundary.length + 3)}\n`;
        if (before === '\n--' && /^(--)?\s/.test(after)) return offset + done + at - 3;
        if (/[="]$/.test(before) && /^[\s";]/.test(after)) return 'none';
      }
      if (view.length < step + overlap) break;
    }
    return 'none';
  }
}
