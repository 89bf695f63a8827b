// An Outlook message as the items of a container.
import { chunksFrom } from '../../bytes/chunks.js';
import { chunksOf, readAt } from '../../bytes/stored.js';
import { notice, type Report } from '../../errors.js';
import { enforce } from '../../limits.js';
import { FIELD } from '../../mime/header-reader.js';
import type { ContainerContext, Item, Opener } from '../format.js';
import { cardOf } from './cards/card.js';
import { problemFrom } from './cursor.js';
import { dataForkOf } from './mac-binary.js';
import { bodiesOf } from './mapi/bodies.js';
import { type Attachment, attachmentName, type Message, problemsOf, sentDateOf, subjectOf } from './mapi/message.js';
import { authorOf } from './mapi/people.js';
import { Tag } from './mapi/tags.js';
import { parseMsg } from './msg/reader.js';
import { objectFile } from './ole-object.js';
import { parseTnef } from './tnef/reader.js';

/** The ways to attach a path or a web address in place of a file. */
const LINK_METHODS = [2, 3, 4, 7];

/** Windows paths keep their folders, which the rules for all names then judge. */
function portable(name: string | undefined): string | undefined {
  return name?.replace(/^[a-z]:\\/i, '/').replaceAll('\\', '/');
}

async function* attachmentItems(attachment: Attachment, context: ContainerContext): AsyncGenerator<Item> {
  const { properties, content } = attachment;
  const name = portable(attachmentName(attachment));
  const type = properties.string(Tag.attachMimeType);
  if (!content) {
    if (LINK_METHODS.includes(properties.number(Tag.attachMethod) ?? 0))
      context.report(notice('missing-content', `${name ?? 'an attachment'} is only a link to a file elsewhere`));
    else if (!attachment.isCut && name) yield { kind: 'file', name, type, body: chunksFrom() };
  } else if (content.kind === 'bytes') {
    const fork = dataForkOf(properties, content.data);
    // The wrapper is kept for the resource fork in it.
    if (fork) yield { kind: 'file', name: name && `${name}.bin`, body: chunksOf(content.data) };
    const body = chunksOf(fork ?? content.data);
    // Outlook keeps clear-signed mail whole, header and all, as the one attachment (MS-OXOSMIME).
    const isSigned =
      /^multipart\/signed/i.test(type ?? '') && FIELD.test(readAt(content.data, 0, 80).toString('latin1'));
    yield isSigned ? { kind: 'mime', body } : { kind: 'file', name, type, body };
  } else if (content.kind === 'message') {
    const depth = context.depth + 1;
    enforce(context.limits, 'maxDepth', depth);
    const items = messageItems(await content.open(), { ...context, depth });
    yield { kind: 'group', name, type: 'application/vnd.ms-outlook', items };
  } else {
    const ownName = name ?? 'object';
    const file = await objectFile(content, ownName, properties.codePage, context.limits).catch((error: unknown) =>
      context.report(problemFrom(error, `the OLE object ${ownName}`)),
    );
    // Like any container, the object is written as it came, and also opened.
    if (content.kind === 'object')
      yield { kind: 'file', name: file?.name === ownName ? `${ownName}.ole` : ownName, body: chunksOf(content.raw) };
    if (file) yield { kind: 'file', name: file.name, body: chunksOf(file.data) };
  }
}

async function* messageItems(message: Message, context: ContainerContext): AsyncGenerator<Item> {
  const { report } = context;
  const envelope = { from: authorOf(message)?.address, date: sentDateOf(message), subject: subjectOf(message) };
  yield { kind: 'envelope', envelope };
  // Before the bodies, since a card has the text in it and needs no description.
  const card = await cardOf(message, report);
  if (card) yield { kind: 'file', name: card.name, type: card.type, body: chunksFrom(card.bytes) };
  for (const { type, charset, read } of await bodiesOf(message.properties, report))
    yield { kind: 'text', type, charset, body: read() };
  for (const read of message.attachments) {
    const attachment = read();
    yield* attachmentItems(attachment, context);
    problemsOf(attachment).forEach(report);
  }
  message.problems.forEach(report);
}

/** Makes each warning say which container it is about. */
function naming(context: ContainerContext): ContainerContext {
  const { name } = context;
  if (!name) return context;
  const report: Report = (problem) => context.report({ ...problem, message: `${name}: ${problem.message}` });
  return { ...context, report };
}

export const tnefOpener: Opener = {
  async *stored(stored, context) {
    yield* messageItems(await parseTnef(stored, context.limits), naming(context));
  },
};

export const msgOpener: Opener = {
  async *stored(stored, context) {
    const message = await parseMsg(stored, context.limits, context.name);
    if (message) yield* messageItems(message, naming(context));
  },
};
