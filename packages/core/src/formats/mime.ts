// The walk through one MIME message: which parts are files, which are text, and which hold more.
import { isUtf8 } from 'node:buffer';
import { type Chunks, drain } from '../bytes/chunks.js';
import { nextLine } from '../bytes/search.js';
import { chunksOf } from '../bytes/stored.js';
import { Stash } from '../bytes/temp-file.js';
import { peek } from '../bytes/window.js';
import { Base64Decoder } from '../codecs/base64-decoder.js';
import { transcode } from '../codecs/codec.js';
import { damage, notice, type Problem } from '../errors.js';
import { dropDescription, type Finds, type Scope, warn } from '../extract/extraction.js';
import { offer, reportProblems } from '../extract/file.js';
import { AS_MESSAGE, openingForLabel } from '../extract/openings.js';
import { looksMisread } from '../headers/charsets.js';
import { charsetOf, fileNameOf, isAttachment, isMessage, isUnencoded, OCTET_STREAM } from '../headers/content.js';
import { HeaderEnvelope } from '../headers/envelope.js';
import { rawHeader } from '../headers/fields.js';
import { openFile } from '../inputs/input.js';
import { detachedPartPath } from '../mailboxes/emlx.js';
import { looksBinary } from '../mailboxes/not-mail.js';
import { asPlainText, START_LENGTH, skipTitle, startOf } from '../mime/as-saved.js';
import { withMd5Check } from '../mime/content-md5.js';
import { partNumber, subPart } from '../mime/part-number.js';
import { type Entity, type SplitEvent, Splitter } from '../mime/splitter.js';
import { decodeBody } from '../mime/transfer.js';
import { realName } from './apple.js';
import { unnamedText, walkText } from './inline/search.js';

/** A leaf on its way to being a file or a text. */
interface Leaf {
  scope: Scope;
  entity: Entity;
  name: string | undefined;
  body: Chunks;
  problems: Problem[];
}

function hasMisreadName({ fields }: Entity, name: string): boolean {
  return (
    Buffer.byteLength(name) > name.length &&
    looksMisread(name) &&
    fields.some(({ raw }) => !isUtf8(Buffer.from(raw, 'latin1')))
  );
}

function asFile({ scope, entity, name, body, problems }: Leaf, type = entity.content.label): Finds {
  const { content, fields } = entity;
  const opening = isMessage(content) && type !== OCTET_STREAM ? AS_MESSAGE : openingForLabel(type, fields);
  return offer(scope, { role: 'file', type, name, charset: charsetOf(content), fields, body, problems, opening });
}

class MessageWalk {
  private readonly splitter: Splitter;
  private root: Entity | undefined;
  /** The first half of an AppleDouble, which waits to learn the name of the second. */
  private appleHeader: (Leaf & { stash: Stash }) | undefined;
  /** Counts what is found outside any part. */
  private readonly strays = { count: 0 };

  constructor(
    private readonly scope: Scope,
    chunks: Chunks,
    private readonly isWhole: boolean,
  ) {
    this.splitter = new Splitter(chunks, { limits: scope.run.limits, depth: scope.depth, tally: scope.origin });
  }

  async *walk(): Finds {
    try {
      for (;;) {
        const event = this.splitter.poll() ?? (await this.splitter.next());
        if (!event) return;
        const { kind, entity } = event;
        if (kind === 'head' && !entity.parent) this.begin(entity);
        if (kind === 'head' && entity.isMultipart) {
          if (!this.scope.run.options.showsStructure) continue;
          yield { role: 'structure', scope: this.scopeOf(entity), type: entity.content.label, fields: entity.fields };
        } else if (kind === 'head') {
          yield* this.leaf(entity);
        } else if (kind === 'preamble' || kind === 'epilogue') {
          yield* this.outsideParts(event);
        } else if (kind === 'end' && entity.isMultipart) {
          if (this.appleHeader) yield* this.releaseAppleHeader(undefined);
          if (entity.partCount > 0) dropDescription(this.scope.origin);
        }
      }
    } finally {
      this.appleHeader?.stash.close();
    }
  }

  private begin(root: Entity): void {
    const { origin, isAttached, container } = this.scope;
    this.root = root;
    if (
      this.isWhole &&
      !isAttached &&
      container === undefined &&
      root.fields.some(({ key }) => key === 'from' || key === 'subject')
    ) {
      origin.envelope = new HeaderEnvelope(root.fields);
    }
    origin.charsetHint ??= /=\?([\w-]{1,40})\?/.exec(rawHeader(root.fields, 'subject') ?? '')?.[1];
  }

  private scopeOf(entity: Entity): Scope {
    return { ...this.scope, part: partNumber(this.scope.part, entity), depth: entity.depth };
  }

  /** Decides what a leaf is, and returns the walk that deals with it. */
  private leaf(entity: Entity, unnamedUu?: Chunks): Finds {
    const { content } = entity;
    const scope = this.scopeOf(entity);
    const { origin, run } = scope;
    const problems: Problem[] = [];
    const report = (problem: Problem): void => void problems.push(problem);
    const name = fileNameOf(content, origin.charsetHint);
    if (content.encoding === 'uuencode' && !name && !unnamedUu) return this.unnamedUuencode(entity);
    const decoded = decodeBody(entity, unnamedUu ?? this.splitter.content('body'), report);
    // A matching digest settles any doubt about a missing boundary or padding.
    const onMatch = (): void => void problems.splice(0, problems.length, ...problems.filter(({ lost }) => !lost));
    const body = withMd5Check(entity, decoded, { report, onMatch, sizeBound: origin.sizeBound });
    const leaf: Leaf = { scope, entity, name, body, problems };
    if (leaf.name && hasMisreadName(entity, leaf.name)) {
      report(
        notice('unknown-charset', 'may be misnamed: its name has no charset; set LANG to its language, as in ru_RU'),
      );
    }
    const isText = content.type.startsWith('text/');
    if (isText) origin.charsetHint = charsetOf(content) ?? origin.charsetHint;

    if (entity.parent?.content.type === 'multipart/appledouble') return this.appleHalf(leaf);
    if (content.type.startsWith('message/')) return this.messagePart(leaf);
    if (origin.emlxPath && rawHeader(entity.fields, 'x-apple-content-length')) return detachedPart(leaf);
    if (!isText || name || content.encoding === 'unknown' || (isAttachment(content) && !run.options.classic))
      return asFile(leaf);
    return content.isTyped || isUnencoded(content) ? this.text(leaf) : this.untyped(leaf);
  }

  /** The `begin` line has the name that the header lacks. */
  private async *unnamedUuencode(entity: Entity): Finds {
    const raw = await peek(this.splitter.content('body'), START_LENGTH);
    const hasName = /^begin(-base64)? [0-7]{3,6} \S/m.test(startOf(raw));
    yield* hasName ? walkText(this.scopeOf(entity), raw, {}) : this.leaf(entity, raw);
  }

  private async *untyped(leaf: Leaf): Finds {
    // QUIRK: with no type it is text by RFC 2045 §5.2, but scripts also send binary files that way.
    const window = await peek(leaf.body, 512);
    yield* looksBinary(window.bytes)
      ? asFile({ ...leaf, body: window }, OCTET_STREAM)
      : this.text({ ...leaf, body: window });
  }

  private async *text({ scope, entity, body, problems }: Leaf): Finds {
    const { content, fields } = entity;
    const isWhole = this.isWhole && !entity.parent;
    const window = await peek(body, 1);
    // QUIRK: the last delimiter lacks its two closing dashes, which makes an empty part.
    if (fields.length === 0 && entity.isCutOff && window.bytes.length === 0) return;
    const subject = rawHeader((this.root as Entity).fields, 'subject');
    const text = { type: content.label, charset: charsetOf(content), fields, body: window, problems };
    yield* unnamedText(scope, text, {
      subject,
      isWhole,
      lacksHeader: fields.length === 0,
      isPlainMessage: isWhole && isUnencoded(content),
    });
  }

  private async *messagePart(leaf: Leaf): Finds {
    const { scope, entity, name, problems } = leaf;
    const body = await peek(leaf.body, 512);
    const { content, fields } = entity;
    if (content.type === 'message/partial') {
      const { savePartial } = await import('./partial.js');
      yield* savePartial(scope, entity, body);
    } else if (name && content.type !== 'message/external-body' && !scope.run.options.classic) {
      return yield* asFile({ ...leaf, body });
    } else {
      // QUIRK: a file that is no message at all under this label.
      const { bytes } = body;
      if (
        isMessage(content) &&
        looksBinary(bytes) &&
        !/^(\xff\xfe|\xfe\xff|[\w-]+:|From )/.test(bytes.toString('latin1', 0, 80))
      ) {
        return yield* asFile({ ...leaf, body }, OCTET_STREAM);
      }
      yield { role: 'structure', scope, type: content.label, name, fields };
      if (!isMessage(content)) return;
      const isWhole = this.isWhole && !entity.parent;
      yield* walkAttachedMessage(isWhole ? scope : { ...scope, isAttached: true }, body, isWhole);
    }
    await drain(body);
    // The parts inside have said so themselves, if it matters.
    reportProblems(scope, name, isMessage(content) ? problems.filter(({ code }) => code !== 'truncated') : problems);
  }

  private async *appleHalf(leaf: Leaf): Finds {
    if (leaf.entity.index === 1 && leaf.entity.content.type === 'application/applefile') {
      const stash = await Stash.of(leaf.body);
      this.appleHeader = { ...leaf, body: chunksOf(stash), stash };
      return;
    }
    const header = this.appleHeader;
    const name = leaf.name ?? (header && (realName(header.stash) ?? header.name?.replace(/^(%|\._)/, '')));
    yield* this.releaseAppleHeader(name);
    yield* asFile({ ...leaf, name });
  }

  private async *releaseAppleHeader(dataName: string | undefined): Finds {
    const header = this.appleHeader;
    if (!header) return;
    const isTaken = dataName !== undefined && (header.name ?? dataName) === dataName;
    yield* asFile({ ...header, name: isTaken ? `${dataName}.rsrc` : header.name });
    header.stash.close();
    this.appleHeader = undefined;
  }

  /** A preamble or epilogue is no part of the message. But when the boundary is wrong, the whole message is in it. */
  private async *outsideParts(first: SplitEvent): Finds {
    const { entity } = first;
    const region = first.kind === 'preamble' ? 'preamble' : 'epilogue';
    const raw = this.splitter.content(region, first);
    // QUIRK: RFC 2045 §6.4 forbids encoding a multipart.
    const isEncoded = region === 'preamble' && entity.content.encoding === 'base64';
    const window = await peek(isEncoded ? transcode(raw, new Base64Decoder()) : raw, 512);
    const hasText = /\S/.test(window.bytes.toString('latin1', 0, 512));
    if (!hasText && window.ended) return;
    const scope = this.scopeOf(entity);
    const before = this.strays.count;
    const stray = { ...scope, part: subPart(this.scope.part, 0) };
    yield* walkText(stray, window, { isWhole: true, counter: this.strays });
    // By now the splitter has read the delimiter after the preamble, if there is one.
    const next = await this.splitter.peek();
    if (region === 'epilogue' || (next?.kind === 'delimiter' && next.entity === entity)) return;
    const complaint = entity.boundary
      ? 'multipart message never uses its boundary'
      : 'multipart message has no boundary parameter';
    if (this.strays.count === before) warn(scope, damage('malformed', complaint));
    else if (!isEncoded) warn(scope, notice('malformed', `${complaint}; its parts were found all the same`));
  }
}

/** Apple Mail leaves a stub in the message, and the part's decoded bytes in a file nearby. */
async function* detachedPart(leaf: Leaf): Finds {
  const { scope, name } = leaf;
  const stub = await peek(leaf.body, 16);
  if (stub.bytes.toString('latin1', 0, 16).trim() !== '') return yield* asFile({ ...leaf, body: stub });
  const path = detachedPartPath(scope.origin.emlxPath as string, scope.part, name);
  if (!path)
    return reportProblems(scope, name, [
      damage('missing-content', 'is neither in the message nor in its Attachments folder'),
    ]);
  const file = await openFile(path, scope.run.options.signal);
  try {
    scope.run.meter.consumed += file.size;
    yield* asFile({ ...leaf, body: file.chunks, problems: [] });
  } finally {
    file.close();
  }
}

/** `isWhole` says that the message is not a part of something else, so its plain text is not a part either. */
export function walkMessage(scope: Scope, chunks: Chunks, isWhole = false): Finds {
  return new MessageWalk(scope, chunks, isWhole).walk();
}

export async function* walkAttachedMessage(scope: Scope, chunks: Chunks, isWhole = false): Finds {
  // QUIRK: it is often a saved file, with all that saving does, or has an mbox From line above its header.
  const window = await asPlainText(await peek(chunks, START_LENGTH));
  if (skipTitle(window) && /^From [^:]/.test(startOf(window, 8)))
    window.take(nextLine(window.bytes.subarray(0, 1024), 0));
  const isAttached = scope.isAttached || scope.container !== undefined;
  yield* walkMessage({ ...scope, depth: scope.depth + 1, isAttached }, window, isWhole);
}
