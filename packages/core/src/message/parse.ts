import { type Chunks, chunksFrom, EMPTY, tap } from '../bytes/chunks.js';
import { nextLine } from '../bytes/search.js';
import { chunksOf, type Stored, storedBytes } from '../bytes/stored.js';
import type { TempFile } from '../bytes/temp-file.js';
import { attachmentPart, textPart } from '../compose/parts.js';
import { render, wholeSpan } from '../compose/segments.js';
import { Sources } from '../compose/source.js';
import { MpackError, type Warning } from '../errors.js';
import { type Input, openFile } from '../inputs/input.js';
import { type Limits, withDefaults } from '../limits.js';
import { detect } from '../mailboxes/detect.js';
import { locate } from '../mailboxes/read.js';
import { startOf } from '../mime/as-saved.js';
import { located, Reading } from '../reading.js';
import { joinedTexts, shownTexts } from './main-text.js';
import { type Node, type Range, readNodes } from './node.js';
import { type NewPart, Part, type TreeContext } from './part.js';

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
    context: TreeContext,
    private readonly original: Stored,
    private readonly fromLine: Buffer,
    private readonly sources: Sources,
  ) {
    super(node, context);
  }

  /** All the text that a reader would see, in order. Of alternatives the plain one is taken. Attachments do not count. */
  async mainText(): Promise<string | undefined> {
    const leaves = shownTexts(await this.texts());
    let text = '';
    for await (const piece of joinedTexts(leaves)) text += piece;
    return leaves.length > 0 ? text : undefined;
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
          { chunks: chunksFrom(Buffer.from(part.text.replaceAll('\r\n', '\n'))) },
          sources,
        )
      : await attachmentPart(part, sources);
  const stored = await sources.keep(render(segments.map(wholeSpan), crlf));
  return readNodes({ stored, start: 0, end: stored.size }, { limits });
}

/** Where the message lies in the input. Anything that is no mailbox is parsed as it is, and an mbox as one message. */
async function findMessage(
  original: TempFile,
  label: string,
  options: ParseOptions,
  sources: Sources,
): Promise<{ range: Range; fromLine: Buffer }> {
  const whole = (stored: Stored, start = 0): Range => ({ stored, start, end: stored.size });
  const reading = new Reading(options);
  const { file, location } = locate(
    { label, size: original.size, chunks: chunksOf(original), close: () => {} },
    reading,
  );
  const { content, window, compressions, isConverted } = await detect(file, location);
  if ('members' in content) throw new MpackError('usage', `${label}: this is ${content.format}, not a message`);
  if ('messages' in content && content.hasFraming) {
    let only: Stored | undefined;
    for await (const mail of content.messages()) {
      if (only) throw new MpackError('usage', `${label}: this is ${content.format} with several messages, not one`);
      only = await sources.keep(mail.raw());
    }
    reading.finish();
    return { range: whole(only ?? storedBytes(EMPTY)), fromLine: EMPTY };
  }
  const hasFromLine = /^From +[^ :]/.test(startOf(window, 80));
  const fromLine = Buffer.from(window.take(hasFromLine ? nextLine(window.bytes, 0) : 0));
  const range =
    isConverted || compressions.length > 0 ? whole(await sources.keep(window)) : whole(original, window.offset);
  reading.finish();
  return { range, fromLine };
}

/**
 * Parses one message into a tree that can be read, changed and written again.
 *
 * @example
 * const message = await parse('message.eml');
 * for (const part of message.walk()) if (part.type.startsWith('video/')) part.remove();
 * await writeWholeFile('smaller.eml', message.serialize());
 * message.dispose();
 */
export async function parse(input: Input, options: ParseOptions = {}): Promise<Message> {
  const { signal, onWarning } = options;
  const limits = withDefaults(options.limits);
  const sources = new Sources({ signal });
  const opened = await openFile(input, signal);
  const { label } = opened;
  try {
    const original = await sources.keep(tap(opened.chunks, () => signal?.throwIfAborted()));
    const { range, fromLine } = await findMessage(original, label, options, sources);
    const node = await readNodes(range, { limits, tally: { parts: 0 } });
    const crlf = node.entity.hasCrlf;
    const context: TreeContext = {
      label,
      lineEnd: crlf ? '\r\n' : '\n',
      build: (part) => build(part, sources, crlf, limits),
      report: onWarning && ((problem) => onWarning({ ...problem, source: label })),
    };
    return new Message(node, context, original, fromLine, sources);
  } catch (error) {
    sources.close();
    throw located(error, label);
  } finally {
    opened.close();
  }
}
