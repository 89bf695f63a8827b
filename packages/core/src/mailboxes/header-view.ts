import type { ByteWindow } from '../bytes/window.js';
import type { Limits } from '../limits.js';
import type { HeaderBlock } from '../mime/header-reader.js';
import { headerIn, regularHeader } from '../mime/header-reader.js';

/** Nearly every header ends within this many bytes. */
const USUAL_VIEW = 64 * 1024;

function headerOf(text: string): HeaderBlock {
  return regularHeader(text) ?? headerIn(Buffer.from(text, 'latin1'));
}

/** A copy of the header at a window's start. It is parsed only if someone asks. */
export class HeaderView {
  private parsed: HeaderBlock | undefined;

  private constructor(private readonly text: string) {}

  /** Takes nothing from the window. A header past the limit is cut there; reading the message will refuse it. */
  static async of(window: ByteWindow, { maxHeader }: Limits): Promise<HeaderView> {
    for (let size = 4096; ; size *= 4) {
      if (window.bytes.length < size) await window.fill(size);
      const text = window.bytes.toString('latin1', 0, size);
      const blank = text.indexOf(text[text.indexOf('\n') - 1] === '\r' ? '\n\r\n' : '\n\n');
      if (blank >= 0) return new HeaderView(text.slice(0, blank + 3));
      const isAll = text.length < size || size >= maxHeader;
      if (isAll || (size >= USUAL_VIEW && headerOf(text).length < size / 2)) return new HeaderView(text);
    }
  }

  get block(): HeaderBlock {
    this.parsed ??= headerOf(this.text);
    return this.parsed;
  }

  /** The same, with the fields above the first Content field left out, which are most of them. */
  get contentBlock(): HeaderBlock {
    const start = this.text.search(/\ncontent-/i) + 1;
    if (start === 0 || /^content-/i.test(this.text)) return this.block;
    const { fields, length } = headerOf(this.text.slice(start));
    return { fields, length: start + length };
  }
}
