// MIME itself: which parts are files, which are text, and which hold more.

import { isUtf8 } from 'node:buffer';
import { CHUNK_SIZE, type Chunks, drain } from '../bytes/chunks.js';
import { isSpace, looksBinary } from '../bytes/search.js';
import { chunksOf } from '../bytes/stored.js';
import { TempFile } from '../bytes/temp-file.js';
import { ByteWindow, peek } from '../bytes/window.js';
import { Base64Decoder } from '../codecs/base64-decoder.js';
import { transcode } from '../codecs/codec.js';
import { damage, notice, type Problem } from '../errors.js';
import { looksMisread } from '../headers/charsets.js';
import { charsetOf, fileNameOf, isAttachment, isMessage, isUnencoded, OCTET_STREAM } from '../headers/content.js';
import { HeaderEnvelope } from '../headers/envelope.js';
import { rawHeader } from '../headers/fields.js';
import { givenName } from '../headers/file-name.js';
import { START_LENGTH, startOf } from '../mime/as-saved.js';
import { withMd5Check } from '../mime/content-md5.js';
import { isKnownField } from '../mime/header-reader.js';
import { partNumber, subPart } from '../mime/part-number.js';
import { impliedName, isBounce, isNote, isShownText } from '../mime/roles.js';
import { type Entity, type SplitEvent, Splitter } from '../mime/splitter.js';
import { decodeBody, decodeWhole, needsNoDecoding, skipBody } from '../mime/transfer.js';
import { realName } from './apple.js';
import { ATTACHED_MESSAGE, attachedMessage } from './attached-message.js';
import type { FileItem, Item, Items, Naming, TextItem } from './format.js';
import { filesInText } from './inline/search.js';
import type { Scope } from './scope.js';
import { numbering, warn, warnAbout } from './scope.js';
import { appleStub, isAppleStub, isThunderbirdStub, thunderbirdStub } from './stubs.js';

/** A leaf on its way to being a file or a text. */
interface Leaf {
  scope: Scope;
  entity: Entity;
  name: string | undefined;
  body: Chunks;
  problems: Problem[];
  naming?: Naming;
}

function hasMisreadName({ fields }: Entity, name: string): boolean {
  return (
    Buffer.byteLength(name) > name.length &&
    looksMisread(name) &&
    fields.some(({ raw }) => !isUtf8(Buffer.from(raw, 'latin1')))
  );
}

function asFile({ scope, entity, name, body, problems, naming }: Leaf, type = entity.content.label): FileItem {
  const { content, fields } = entity;
  const isShown = naming === undefined && name !== undefined && isShownText(entity);
  const opener = isMessage(content) && type !== OCTET_STREAM ? ATTACHED_MESSAGE : undefined;
  return {
    kind: 'file',
    scope,
    type,
    name,
    charset: charsetOf(content),
    fields,
    body,
    problems,
    opener,
    isSignature:
      entity.index === 2 && entity.parent?.content.type === 'multipart/signed' && /signature$/.test(content.type),
    naming,
    isShown,
  };
}

class MimeReader {
  private readonly splitter: Splitter;
  private subject: string | undefined;
  private isBounce = false;
  /** The first half of an AppleDouble, which waits to learn the name of the second. */
  private appleHeader: (Leaf & { copy: TempFile }) | undefined;
  /** Numbers what is found outside any part, as if it lay in a part 0. */
  private nextStray: (() => Scope) | undefined;

  constructor(
    private readonly scope: Scope,
    chunks: Chunks,
    private readonly isWhole: boolean,
  ) {
    this.splitter = new Splitter(chunks, { limits: scope.message.limits, depth: scope.depth, tally: scope.message });
  }

  async *items(): Items {
    try {
      for (;;) {
        const event = this.splitter.poll() ?? (await this.splitter.next());
        if (!event) return;
        const { kind, entity } = event;
        if (kind === 'head' && !entity.parent) this.begin(entity);
        if (kind === 'head' && entity.isMultipart) {
          if (this.scope.message.showsStructure)
            yield { kind: 'structure', scope: this.scopeOf(entity), type: entity.content.label, fields: entity.fields };
        } else if (kind === 'head') {
          const leaf = this.leaf(entity);
          if ('kind' in leaf) yield leaf;
          else yield* leaf;
        } else if (kind === 'preamble' || kind === 'epilogue') {
          if (!this.isBlankEnd(event)) yield* this.outsideParts(event);
        } else if (kind === 'end' && entity.isMultipart) {
          if (this.appleHeader) yield* this.releaseAppleHeader(undefined);
          if (entity.partCount > 0) yield { kind: 'description' };
        }
      }
    } finally {
      this.appleHeader?.copy.close();
    }
  }

  private begin(root: Entity): void {
    const { message, isAttached, container } = this.scope;
    this.subject = rawHeader(root.fields, 'subject');
    this.isBounce = isBounce(root);
    if (
      this.isWhole &&
      !isAttached &&
      container === undefined &&
      (message.header.length === 0 || root.fields.some(({ key }) => key === 'from' || key === 'subject'))
    ) {
      message.header = root.fields;
      message.envelope = new HeaderEnvelope(root.fields, message);
    }
    message.charsetHint ??= /=\?([\w-]{1,40})\?/.exec(this.subject ?? '')?.[1];
  }

  private scopeOf(entity: Entity): Scope {
    const { content } = entity;
    const isCopy =
      this.isBounce && (/^(text|message)\//.test(content.type) || /\.eml$/i.test(fileNameOf(content) ?? ''));
    const isReturned = this.scope.isReturned || isCopy;
    const { message, container, isAttached, isJoined } = this.scope;
    const part = partNumber(this.scope.part, entity);
    return { message, part, depth: entity.depth, container, isAttached, isJoined, isReturned };
  }

  /** Decides what a leaf is, which for most needs no look at the body. */
  private leaf(entity: Entity, unnamedUu?: Chunks): Item | Items {
    const { content } = entity;
    const scope = this.scopeOf(entity);
    const { message } = scope;
    const problems: Problem[] = [];
    const report = (problem: Problem): void => void problems.push(problem);
    const name = (message.isClassic ? fileNameOf : givenName)(content, message.charsetHint);
    if (content.encoding === 'uuencode' && !name && !unnamedUu) return this.unnamedUuencode(entity);
    const stored = unnamedUu ?? this.splitter.content('body');
    // What follows a uuencoded file stays in view, since it may be another.
    const raw = content.encoding === 'uuencode' && !unnamedUu ? new ByteWindow(stored) : stored;
    const decoded = decodeBody(entity, raw, report);
    // A matching digest settles any doubt about a missing boundary or padding.
    const onMatch = (): void => void problems.splice(0, problems.length, ...problems.filter(({ lost }) => !lost));
    const body = withMd5Check(entity, decoded, { report, onMatch, sizeBound: message.sizeBound });
    const leaf: Leaf = { scope, entity, name, body, problems };
    if (leaf.name && hasMisreadName(entity, leaf.name)) {
      report(
        notice('unknown-charset', 'may be misnamed: its name has no charset; set LANG to its language, as in ru_RU'),
      );
    }
    const isText = content.type.startsWith('text/');
    if (isText) message.charsetHint = charsetOf(content) ?? message.charsetHint;

    if (entity.parent?.content.type === 'multipart/appledouble') return this.appleHalf(leaf);
    if (content.type.startsWith('message/')) return this.messagePart(leaf);
    if ((message.openDetached || !message.isClassic) && isAppleStub(entity)) return appleStub(asFile(leaf));
    const isFile = !isText || name !== undefined || content.encoding === 'unknown';
    if (message.isClassic) {
      if (isFile && !isNote(entity)) return asFile(leaf);
    } else if (isThunderbirdStub(entity)) {
      return thunderbirdStub(asFile(leaf));
    } else if (!isNote(entity)) {
      const file = this.file(leaf, raw, isFile || isAttachment(content));
      if (file) return file;
    }
    if (entity.fields.length === 0) return this.headerless(leaf);
    if (!content.isTyped && !isUnencoded(content)) return this.untyped(leaf);
    if (!needsNoDecoding(entity)) return this.text(leaf);
    const bytes = this.splitter.wholeBody();
    const isShort = bytes && bytes.length <= CHUNK_SIZE && problems.length === 0 && !entity.isCutOff;
    return this.text(leaf, () => skipBody(entity, raw, report), isShort ? () => decodeWhole(entity, bytes) : undefined);
  }

  /** Undefined for text. `isFile` says that the header alone makes it a file, and `raw` is its body before decoding. */
  private file(leaf: Leaf, raw: Chunks, isFile: boolean): Item | Items | undefined {
    const { scope, entity } = leaf;
    if (leaf.name !== undefined)
      return entity.content.encoding === 'uuencode' ? severalUuencoded(leaf, raw) : asFile(leaf);
    const naming = isFile || scope.message.keepsText ? 'instead-of-number' : 'extra';
    const name = impliedName(entity, scope.message.charsetHint);
    if (name) return asFile({ ...leaf, name, naming });
    if (/^(text\/calendar|application\/ics)$/.test(entity.content.type) && entity.content.encoding !== 'unknown')
      return this.invitation(asFile({ ...leaf, naming }));
    return isFile ? asFile(leaf) : undefined;
  }

  private async *invitation(file: FileItem): Items {
    yield await (await import('./unnamed.js')).namedInvitation(file, this.subject);
  }

  /** The `begin` line has the name that the header lacks. */
  private async *unnamedUuencode(entity: Entity): Items {
    const raw = await peek(this.splitter.content('body'), START_LENGTH);
    const hasName = /^begin(-base64)? [0-7]{3,6} \S/m.test(startOf(raw));
    const leaf = hasName
      ? { kind: 'encoded' as const, scope: this.scopeOf(entity), body: raw }
      : this.leaf(entity, raw);
    yield* 'kind' in leaf ? [leaf] : leaf;
  }

  private async *untyped(leaf: Leaf): Items {
    // QUIRK: with no type it is text by RFC 2045 §5.2, but scripts also send binary files that way.
    const window = await peek(leaf.body, 512);
    if (looksBinary(window.bytes)) yield asFile({ ...leaf, body: window }, OCTET_STREAM);
    else yield this.text({ ...leaf, body: window });
  }

  /** QUIRK: the last delimiter lacks its two closing dashes, which makes an empty part. */
  private async *headerless(leaf: Leaf): Items {
    const body = await peek(leaf.body, 1);
    if (!leaf.entity.isCutOff || body.bytes.length > 0) yield this.text({ ...leaf, body });
  }

  private text({ scope, entity, body, problems }: Leaf, skip?: TextItem['skip'], whole?: TextItem['whole']): Item {
    const { content, fields } = entity;
    const isWhole = this.isWhole && !entity.parent;
    const startsAsMessage = this.isBounce || isKnownField(entity.bodyStart);
    const setting = {
      startsAsMessage,
      subject: this.subject,
      isWhole,
      lacksHeader: fields.length === 0,
      isPlainMessage: isWhole && isUnencoded(content),
    };
    return {
      kind: 'text',
      scope,
      type: content.label,
      charset: charsetOf(content),
      fields,
      body,
      problems,
      setting,
      skip,
      whole,
      isShown: !isAttachment(content),
    };
  }

  private async *messagePart(leaf: Leaf): Items {
    const { scope, entity, name, problems } = leaf;
    const body = await peek(leaf.body, 512);
    const { content, fields } = entity;
    if (content.type === 'message/partial') {
      const { partialPiece } = await import('./partial.js');
      yield* partialPiece(scope, entity, body);
    } else if (name && content.type !== 'message/external-body' && !scope.message.isClassic) {
      return yield asFile({ ...leaf, body });
    } else {
      // QUIRK: a file that is no message at all under this label.
      const { bytes } = body;
      if (
        isMessage(content) &&
        looksBinary(bytes) &&
        !/^(\xff\xfe|\xfe\xff|[\w-]+:|From )/.test(bytes.toString('latin1', 0, 80))
      ) {
        return yield asFile({ ...leaf, body }, OCTET_STREAM);
      }
      if (isMessage(content) && isAttachment(content) && !scope.message.isClassic) {
        return yield await (await import('./unnamed.js')).namedMessage(asFile({ ...leaf, body, naming: 'extra' }));
      }
      yield { kind: 'structure', scope, type: content.label, name, fields };
      if (!isMessage(content)) return;
      const isWhole = this.isWhole && !entity.parent;
      yield await attachedMessage(isWhole ? scope : { ...scope, isAttached: true }, body, isWhole);
    }
    await drain(body);
    if (scope.isReturned) return;
    // The parts inside have said so themselves, if it matters.
    warnAbout(scope, name, isMessage(content) ? problems.filter(({ code }) => code !== 'truncated') : problems);
  }

  private async *appleHalf(leaf: Leaf): Items {
    if (leaf.entity.index === 1 && leaf.entity.content.type === 'application/applefile') {
      const copy = await TempFile.of(leaf.body);
      this.appleHeader = { ...leaf, body: chunksOf(copy), copy };
      return;
    }
    const header = this.appleHeader;
    const name = leaf.name ?? (header && (realName(header.copy) ?? header.name?.replace(/^(%|\._)/, '')));
    yield* this.releaseAppleHeader(name);
    yield asFile({ ...leaf, name });
  }

  private async *releaseAppleHeader(dataName: string | undefined): Items {
    const header = this.appleHeader;
    if (!header) return;
    const isTaken = dataName !== undefined && (header.name ?? dataName) === dataName;
    yield asFile({ ...header, name: isTaken ? `${dataName}.rsrc` : header.name });
    header.copy.close();
    this.appleHeader = undefined;
  }

  /** Whether an epilogue is only the line end or two that most have. */
  private isBlankEnd({ kind, bytes }: SplitEvent): boolean {
    return kind === 'epilogue' && bytes.length < 8 && bytes.every(isSpace) && this.splitter.endsRegion();
  }

  /** A preamble or epilogue is no part of the message. But when the boundary is wrong, the whole message is in it. */
  private async *outsideParts(first: SplitEvent): Items {
    const { entity } = first;
    const region = first.kind === 'preamble' ? 'preamble' : 'epilogue';
    const raw = this.splitter.content(region, first);
    // QUIRK: RFC 2045 §6.4 forbids encoding a multipart.
    const isEncoded = region === 'preamble' && entity.content.encoding === 'base64';
    const window = await peek(isEncoded ? transcode(raw, new Base64Decoder()) : raw, 512);
    const hasText = /\S/.test(window.bytes.toString('latin1', 0, 512));
    if (!hasText && window.ended) return;
    const scope = this.scopeOf(entity);
    const stray = { ...scope, part: subPart(this.scope.part, 0) };
    this.nextStray ??= numbering(stray);
    const count = yield* filesInText(stray, window, { isWhole: true }, { next: this.nextStray });
    // By now the splitter has read the delimiter after the preamble, if there is one.
    const next = await this.splitter.peek();
    if (scope.isReturned || region === 'epilogue' || (next?.kind === 'delimiter' && next.entity === entity)) return;
    const complaint = entity.boundary
      ? 'multipart message never uses its boundary'
      : 'multipart message has no boundary parameter';
    if (count === 0) warn(scope, damage('malformed', complaint));
    else if (!isEncoded) warn(scope, notice('malformed', `${complaint}; its parts were found all the same`));
  }
}

/** QUIRK: scripts append the output of uuencode for several files to one header. */
async function* severalUuencoded(leaf: Leaf, rest: Chunks): Items {
  yield asFile(leaf);
  // Below a part 0, since the part's own children are whatever the first file holds.
  yield { kind: 'encoded', scope: { ...leaf.scope, part: subPart(leaf.scope.part, 0) }, body: rest };
}

/** `isWhole` says that the message is not a part of something else, so its plain text is not a part either. */
export function mimeItems(scope: Scope, chunks: Chunks, isWhole = false): Items {
  return new MimeReader(scope, chunks, isWhole).items();
}
