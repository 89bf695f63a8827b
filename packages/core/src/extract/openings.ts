// Which files hold other files, and the walk through what a container yields.
import type { Chunks } from '../bytes/chunks.js';
import type { Stored } from '../bytes/stored.js';
import { Stash } from '../bytes/temp-file.js';
import { type ByteWindow, peek } from '../bytes/window.js';
import { damage, MpackError, notice } from '../errors.js';
import { APPLE_SINGLE } from '../formats/apple.js';
import type { Container, ContainerContext, Item } from '../formats/format.js';
import { searchingText, unnamedText, walkText } from '../formats/inline/search.js';
import { walkAttachedMessage, walkMessage } from '../formats/mime.js';
import { containerFor } from '../formats/registry.js';
import { OCTET_STREAM } from '../headers/content.js';
import { type Field, rawHeader } from '../headers/fields.js';
import { asPlainText, START_LENGTH, skipTitle } from '../mime/as-saved.js';
import { FIELD } from '../mime/header-reader.js';
import { dropDescription, type Finds, inside, type Scope, warn } from './extraction.js';
import { offer } from './file.js';

/** A way to look inside a file, from a copy that is made while the consumer reads it. */
export interface Opening {
  open(scope: Scope, chunks: Chunks, stored: Stored, name: string | undefined): Finds;
  /** Passes the file through, and copies only what `open` needs of it. */
  select?(window: ByteWindow, copy: Stash): Chunks;
  /** The name for the file itself, where its own belongs to what is inside. */
  ownName?(name: string | undefined): string | undefined;
}

export const AS_MESSAGE: Opening = { open: (scope, chunks) => walkAttachedMessage(scope, chunks) };

const AS_SAVED_MESSAGE: Opening = {
  async *open(scope, chunks) {
    const window = await asPlainText(await peek(chunks, START_LENGTH));
    if (skipTitle(window)) yield* walkAttachedMessage(scope, window);
  },
};

const AS_ENCODED_TEXT: Opening = {
  async *open(scope, chunks) {
    yield* walkText(scope, await asPlainText(await peek(chunks, START_LENGTH)), {});
  },
};

/** Where a part is labelled BinHex or yEnc, its name is often that of the file inside, which is to keep it. */
export function openingForLabel(type: string, fields: readonly Field[]): Opening | undefined {
  const label = `${type} ${rawHeader(fields, 'content-transfer-encoding')}`.toLowerCase();
  const extension = label.includes('binhex') ? '.hqx' : label.includes('yenc') ? '.yenc' : undefined;
  if (!extension) return undefined;
  return {
    ...AS_ENCODED_TEXT,
    ownName: (name) => (!name || /\.(hqx|yenc|ync|ntx)$/i.test(name) ? name : name + extension),
  };
}

export function openingFor(start: Buffer, label: string, name = ''): Opening | undefined {
  const type = label.toLowerCase();
  const container = containerFor(start);
  // A detached signature or a bundle of certificates has the signature of signed data, and nothing in it.
  if (container && (type.endsWith('pkcs7-signature') || /\.p7[sbc]$/i.test(name))) return undefined;
  if (container) {
    return {
      open: (scope, chunks, stored, itsName) => walkContainer(scope, container, chunks, stored, itsName),
      ownName: container === APPLE_SINGLE ? (own) => own?.replace(/(?<!\.as|\.applesingle)$/i, '.as') : undefined,
    };
  }
  const text = start.toString('latin1');
  const extension = name.slice(name.lastIndexOf('.') + 1).toLowerCase();
  if (extension === 'eml' && (FIELD.test(text) || /^(From |\xef\xbb\xbf|\xff\xfe|\s)/.test(text)))
    return AS_SAVED_MESSAGE;
  const isEncodedFile = /^(hqx|uue?|ync|yenc|ntx)$/.test(extension) || /binhex|uuencode|yenc/.test(type);
  if (isEncodedFile || /^(begin(-base64)? [0-7]{3}|=ybegin |\(This file must be conv)/.test(text))
    return AS_ENCODED_TEXT;
  return type === 'text/plain' ? searchingText({}) : undefined;
}

interface Tally {
  files: number;
  texts: number;
  isMessage?: boolean;
}

async function* walkItems(scope: Scope, items: AsyncIterable<Item>, tally: Tally): Finds {
  let index = 0;
  for await (const item of items) {
    if (item.kind === 'envelope') {
      tally.isMessage = true;
      const { envelope } = scope.origin;
      if (!scope.isAttached && !envelope.from && !envelope.subject) scope.origin.envelope = item.envelope;
      continue;
    }
    const place = inside(scope, ++index);
    if (item.kind !== 'group') tally[item.kind === 'text' ? 'texts' : 'files']++;
    if (item.kind === 'file') {
      const name = item.name?.trim() ? item.name.normalize('NFC') : undefined;
      const type = /^[\w.+-]{1,127}\/[\w.+-]{1,127}/.exec(item.type ?? '')?.[0] ?? OCTET_STREAM;
      const opening = type.toLowerCase() === 'message/rfc822' ? AS_MESSAGE : undefined;
      yield* offer(place, { role: 'file', name, type, body: item.body, opening });
    } else if (item.kind === 'text') {
      yield* unnamedText(place, { type: item.type, charset: item.charset, body: item.body }, {});
    } else if (item.kind === 'mime') {
      yield* walkMessage(place, item.body);
    } else {
      yield { role: 'structure', scope: place, type: item.type, name: item.name };
      yield* walkItems({ ...place, isAttached: true }, item.items, tally);
    }
  }
  if (index > 0) dropDescription(scope.origin);
}

/** Walks a container's content. One that is an input by itself is called `isBare`. */
export async function* walkContainer(
  scope: Scope,
  container: Container,
  chunks: Chunks,
  stored: Stored | undefined,
  name: string | undefined,
  isBare = false,
): Finds {
  const { run } = scope;
  let isDamaged = false;
  const context: ContainerContext = {
    limits: run.limits,
    depth: scope.depth,
    name,
    report: (problem) => {
      isDamaged ||= problem.lost;
      warn(scope, problem);
    },
  };
  const opener = await container.load();
  const stash = 'stored' in opener && !stored ? await Stash.of(chunks) : undefined;
  const tally: Tally = { files: 0, texts: 0 };
  try {
    const items =
      'stream' in opener ? opener.stream(chunks, context) : opener.stored(stash ?? (stored as Stored), context);
    yield* walkItems(scope, items, tally);
  } catch (error) {
    if (!(error instanceof MpackError) || error.code !== 'damaged') throw error;
    context.report(damage('malformed', `${name ?? container.type}: ${error.message}`));
  } finally {
    stash?.close();
  }
  if (tally.files > 0 || isDamaged) return;
  if (tally.texts > 0 && run.options.text === 'describes') {
    warn(scope, notice('body-only', `${name ?? container.type} holds only the text of a message`));
  } else if (tally.texts === 0 && !tally.isMessage && isBare && container.lookalike) {
    warn(scope, damage('not-mail', `this is not mail, but ${container.lookalike}`));
  }
}
