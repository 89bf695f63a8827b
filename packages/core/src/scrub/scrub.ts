import { fstatSync, mkdirSync, type Stats, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { batched, type Chunks, copies, drain, tap } from '../bytes/chunks.js';
import { type ByteWindow, peek } from '../bytes/window.js';
import { MpackError, onFile, type Problem } from '../errors.js';
import { messageInfo, type PartInfo } from '../extract/describe.js';
import type { ReadOptions } from '../extract/extraction.js';
import { Chooser, type Filter } from '../extract/filter.js';
import { safePath, splitName } from '../extract/names.js';
import { type Input, type OpenInput, openFile, pathOf } from '../inputs/input.js';
import { ExpansionMeter, withDefaults } from '../limits.js';
import { inflated } from '../mailboxes/detect.js';
import { unquoteFrom } from '../mailboxes/mbox/from-quoting.js';
import { readMbox } from '../mailboxes/mbox/reader.js';
import { identifyNonMail } from '../mailboxes/not-mail.js';
import { asPlainText, START_LENGTH, skipTitle, startOf } from '../mime/as-saved.js';
import { OutputFolder, relativePath } from '../node/disk/output-folder.js';
import { writeWholeFile } from '../node/disk/write-file.js';
import { type Policy, Rewriter } from './rewrite.js';

export interface ScrubbedFile extends PartInfo {
  size: number;
  sha256: string;
  /** The absolute path of its copy, with `saveTo`. */
  savedTo?: string;
}

export interface ScrubOptions extends ReadOptions {
  /** Attachments whose decoded size is over this go. */
  largerThan: number;
  filter?: Filter;
  /** A path, which is written whole or not at all, or a descriptor. Without it, nothing is written or saved. */
  output?: string | number;
  overwrite?: boolean;
  gzip?: boolean;
  /** A folder to keep the removed files in. It is made if need be. */
  saveTo?: string;
  /** Asked for each attachment that would go. Throwing stops the work. */
  confirm?(file: ScrubbedFile): boolean | Promise<boolean>;
  onRemove?(file: ScrubbedFile): void;
}

export interface ScrubSummary {
  messages: number;
  removed: number;
  /** In bytes, both without any compression. */
  sizeBefore: number;
  sizeAfter: number;
}

class Scrub {
  readonly summary: ScrubSummary = { messages: 0, removed: 0, sizeBefore: 0, sizeAfter: 0 };
  private readonly chooser: Chooser;
  private folder: OutputFolder | undefined;

  constructor(
    private readonly input: OpenInput,
    private readonly options: ScrubOptions,
    private readonly mode: number,
  ) {
    this.chooser = new Chooser(options.filter);
  }

  async *output(): Chunks {
    const { window, title } = await this.open();
    yield title;
    if (/^From +[^ :]|^From \r?\n/.test(startOf(window, 80))) {
      for await (const message of readMbox(window)) {
        yield message.separator;
        yield* this.message(message.raw, this.summary.messages + 1, (raw) =>
          unquoteFrom(raw, () => message.contentLength !== undefined),
        );
        yield message.trailer;
      }
    } else if (window.bytes.length > 0) {
      yield* this.message(window, undefined, (raw) => raw);
    }
    this.summary.sizeBefore = window.offset;
  }

  close(): void {
    this.folder?.close();
  }

  /** `title` is what stands above the first header, such as a byte-order mark. */
  private async open(): Promise<{ window: ByteWindow; title: Buffer }> {
    const { label: source, size, chunks } = this.input;
    const meter = new ExpansionMeter(withDefaults(this.options.limits));
    const counted = tap(chunks, ({ length }) => {
      meter.consumed += length;
      this.options.signal?.throwIfAborted();
      this.options.onProgress?.({ source, done: meter.consumed, total: size || undefined });
    });
    const refusal = (reason: string): MpackError => new MpackError('damaged', `${source}: ${reason}`);
    // A copy of half a mailbox must not pass for the whole.
    let damage: Problem | undefined;
    const { window: plain } = await inflated(counted, meter, (problem) => {
      damage = problem;
    });
    const window = await peek(
      (async function* () {
        yield* plain;
        if (damage) throw refusal(damage.message);
      })(),
      START_LENGTH,
    );
    const start = Buffer.from(window.bytes.subarray(0, 2 * START_LENGTH));
    if ((await asPlainText(window)) !== window)
      throw refusal('this has UTF-16 or CR line ends, so every byte would change; convert it first');
    if (!skipTitle(window) && startOf(window).trim() !== '') {
      throw refusal(
        `this is not a message or an mbox, but ${(await identifyNonMail(start)) ?? 'something without mail headers'}`,
      );
    }
    return { window, title: start.subarray(0, window.offset) };
  }

  private message(raw: Chunks, number: number | undefined, unquote: Policy['unquote']): Chunks {
    const { options, chooser, summary } = this;
    const source = this.input.label;
    summary.messages++;
    const policy: Policy = {
      limits: withDefaults(options.limits),
      tally: { parts: 0 },
      largerThan: options.largerThan,
      unquote,
      considers: (found) => chooser.accepts({ ...found, messageNumber: number }),
      singlesOut: (found) => chooser.singlesOut({ ...found, messageNumber: number }),
      acceptsSize: (size) => chooser.acceptsSize(size),
      report: (problem) => options.onWarning?.({ ...problem, source, messageNumber: number }),
      onLimit: (error) => {
        error.message = `${source}${number ? `, message ${number}` : ''}: the rest is copied unscrubbed, because ${error.message}`;
        if (!options.onError) throw error;
        options.onError(error);
      },
      remove: async ({ envelope, ...facts }, content) => {
        const file: ScrubbedFile = { source, message: messageInfo(envelope, number), ...facts };
        if (options.confirm && !(await options.confirm(file))) return undefined;
        file.savedTo = await this.save(file.name, content);
        summary.removed++;
        options.onRemove?.(file);
        return file;
      },
    };
    return new Rewriter(raw, policy).message();
  }

  private async save(name: string | undefined, content: () => Chunks): Promise<string | undefined> {
    const { saveTo, output } = this.options;
    if (saveTo === undefined || output === undefined) return undefined;
    if (!this.folder) onFile('write', saveTo, () => mkdirSync(saveTo, { recursive: true }));
    this.folder ??= new OutputFolder(saveTo, { mode: this.mode });
    // The mailbox without it may soon be the only one, so the copy must be on the disk first.
    const saved = await this.folder.save(safePath(splitName(name ?? '')), content(), { durable: true });
    return saved && resolve(saveTo, relativePath(saved));
  }
}

async function* gzipped(chunks: Chunks): Chunks {
  const gzip = process.getBuiltinModule('node:zlib').createGzip({ chunkSize: 64 * 1024 });
  // An error in the source comes out of the loop over `gzip`.
  process.getBuiltinModule('node:stream').pipeline(copies(chunks), gzip, () => {});
  yield* gzip;
}

function statsOf(target: string | number | undefined): Stats | undefined {
  try {
    return typeof target === 'number' ? fstatSync(target) : target === undefined ? undefined : statSync(target);
  } catch {
    return undefined;
  }
}

/** Copies an mbox or a message, with a short note in place of each large attachment. Every other byte stays as it is. */
export async function scrub(input: Input, options: ScrubOptions): Promise<ScrubSummary> {
  const { output, signal } = options;
  const opened = await openFile(input, signal);
  const fd = typeof input === 'object' && 'data' in input && typeof input.data === 'number' ? input.data : undefined;
  const [from, to] = [statsOf(pathOf(input) ?? fd), statsOf(output)];
  // What comes out of a private mailbox is private too.
  const mode = from?.isFile() ? from.mode & 0o666 : 0o600;
  const work = new Scrub(opened, options, mode | 0o200);
  try {
    if (from?.isFile() && from.dev === to?.dev && from.ino === to.ino) {
      throw new MpackError('usage', `${opened.label}: the output is the input itself, which is never changed`);
    }
    const plain = tap(batched(work.output()), ({ length }) => {
      work.summary.sizeAfter += length;
    });
    const chunks = options.gzip && output !== undefined ? gzipped(plain) : plain;
    if (output === undefined) await drain(chunks);
    else {
      await writeWholeFile(output, chunks, {
        ifExists: options.overwrite ? 'replace' : 'fail',
        mode,
        durable: true,
        signal,
      });
    }
    return work.summary;
  } catch (error) {
    if (error instanceof MpackError && error.code === 'limit' && !error.message.startsWith(opened.label)) {
      error.message = `${opened.label}: ${error.message}`;
    }
    throw error;
  } finally {
    work.close();
    opened.close();
  }
}
