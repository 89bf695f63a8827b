import { CR, LF } from '../bytes/chunks.js';
import type { ByteWindow } from '../bytes/window.js';
import type { Limits } from '../limits.js';
import type { HeaderBlock } from '../mime/header-reader.js';
import { headerIn } from '../mime/header-reader.js';

/** Nearly every header ends within this many bytes. */
const USUAL_VIEW = 64 * 1024;

/** A copy of the header at a window's start. It is parsed only if someone asks. */
export class HeaderView {
  private parsed: HeaderBlock | undefined;

  private constructor(private readonly text: string) {}

  /** Takes nothing from the window. A header past the limit is cut there; reading the message will refuse it. */
  static async of(window: ByteWindow, { maxHeader }: Limits): Promise<HeaderView> {
    for (let size = 4096; ; size *= 4) {
      await window.fill(size);
      const view = window.bytes.subarray(0, size);
      const blank = view.indexOf(view[view.indexOf(LF) - 1] === CR ? '\n\r\n' : '\n\n');
      if (blank >= 0) return new HeaderView(view.toString('latin1', 0, blank + 3));
      const isAll = view.length < size || size >= maxHeader;
      if (isAll || (size >= USUAL_VIEW && headerIn(view).length < size / 2))
        return new HeaderView(view.toString('latin1'));
    }
  }

  get block(): HeaderBlock {
    this.parsed ??= headerIn(Buffer.from(this.text, 'latin1'));
    return this.parsed;
  }

  /** The same, with the fields above the first Content field left out, which are most of them. */
  get contentBlock(): HeaderBlock {
    const start = this.text.search(/\ncontent-/i) + 1;
    if (start === 0 || /^content-/i.test(this.text)) return this.block;
    const { fields, length } = headerIn(Buffer.from(this.text.slice(start), 'latin1'));
    return { fields, length: start + length };
  }
}
