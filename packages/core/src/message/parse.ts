import { type Chunks, chunksFrom, tap } from '../bytes/chunks.js';
import { nextLine } from '../bytes/search.js';
import { chunksOf, type Stored } from '../bytes/stored.js';
import type { Stash } from '../bytes/temp-file.js';
import { peek } from '../bytes/window.js';
import { attachmentPart, textPart } from '../compose/parts.js';
import { render, wholeSpan } from '../compose/segments.js';
import { Sources } from '../compose/source.js';
import { MpackError, type Warning } from '../errors.js';
import { type Input, openFile } from '../inputs/input.js';
import { type Limits, withDefaults } from '../limits.js';
import { asPlainText, START_LENGTH, skipTitle, startOf } from '../mime/as-saved.js';
import { textRank } from '../mime/text.js';
import { type Node, type Range, readNodes } from './node.js';
import { type NewPart, Part, type Workshop } from './part.js';

export interface ParseOptions {
  limits?: Partial<Limits>;
  signal?: AbortSignal;
  /** Without this, reading a damaged body throws `damaged` at its end. */
  onWarning?(warning: Warning): void;
}

/** The root of a parsed tree. It holds a copy of the input, on disk if that is over 1 MiB, until it is disposed of. */
export class Message extends Part {
  /** @internal */
  constructor(
    node: Node,
    workshop: Workshop,
    private readonly original: Stored,
    private readonly fromLine: Buffer,
    private readonly sources: Sources,
  ) {
    super(node, workshop);
  }

  /** The first plain text that is not blank, or else the HTML. Attachments and attached messages do not count. */
  async mainText(): Promise<string | undefined> {
    let best: { part: Part; rank: number } | undefined;
    for (const part of this.walk()) {
      const disposition = part.headers.get('content-disposition') ?? '';
      let isOwn =
        part.type.startsWith('text/') && (part.name ? /^inline/i.test(disposition) : !/^attachment/i.test(disposition));
      for (let above = part.parent; above; above = above.parent) isOwn &&= above.type.startsWith('multipart/');
      const rank = isOwn ? textRank(part.type, (await peek(part.body(), 1024)).bytes, part.name !== undefined) : 0;
      if (rank > (best?.rank ?? 0)) best = { part, rank };
    }
    return best?.part.text();
  }

  /** Frees the memory and disk space. No body can be read after this. */
  dispose(): void {
    this.sources.close();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  protected override write(): Chunks {
    return this.isChanged ? chunksFrom(this.fromLine, super.write()) : chunksOf(this.original);
  }
}

async function build(part: NewPart, sources: Sources, crlf: boolean, limits: Limits): Promise<Node> {
  const segments =
    'text' in part
      ? await textPart(
          part.type === 'text/html' ? part.type : 'text/plain',
          chunksFrom(Buffer.from(part.text.replaceAll('\r\n', '\n'))),
          sources,
        )
      : await attachmentPart(part, sources);
  const stored = await sources.keep(render(segments.map(wholeSpan), crlf));
  return readNodes({ stored, start: 0, end: stored.size }, { limits });
}

/** The message within a file as it was saved: converted if it is UTF-16 or has CR line ends, and past any title. */
async function locate(original: Stash, sources: Sources): Promise<{ range: Range; fromLine: Buffer }> {
  const raw = await peek(chunksOf(original), START_LENGTH);
  const window = await asPlainText(raw);
  const hasFromLine = skipTitle(window) && /^From +[^ :]/.test(startOf(window, 80));
  const fromLine = Buffer.from(window.take(hasFromLine ? nextLine(window.bytes, 0) : 0));
  if (window === raw) return { range: { stored: original, start: raw.offset, end: original.size }, fromLine };
  const stored = await sources.keep(window);
  return { range: { stored, start: 0, end: stored.size }, fromLine };
}

/** Parses one message into a tree that can be read, changed and written again. */
export async function parse(input: Input, { limits: given, signal, onWarning }: ParseOptions = {}): Promise<Message> {
  const limits = withDefaults(given);
  const sources = new Sources(signal);
  const opened = await openFile(input, signal);
  const { label } = opened;
  try {
    const original = await sources.keep(tap(opened.chunks, () => signal?.throwIfAborted()));
    const { range, fromLine } = await locate(original, sources);
    const node = await readNodes(range, { limits, tally: { parts: 0 } });
    const crlf = node.entity.hasCrlf;
    const workshop: Workshop = {
      label,
      lineEnd: crlf ? '\r\n' : '\n',
      build: (part) => build(part, sources, crlf, limits),
      report: onWarning && ((problem) => onWarning({ ...problem, source: label })),
    };
    return new Message(node, workshop, original, fromLine, sources);
  } catch (error) {
    sources.close();
    if (error instanceof MpackError && error.code === 'limit') error.message = `${label}: ${error.message}`;
    throw error;
  } finally {
    opened.close();
  }
}
