// Which parts of a parsed message a reader sees as its text, and which as its files.

import type { Chunks } from '../bytes/chunks.js';
import { peek } from '../bytes/window.js';
import { impliedName, isProse, isShownText, type PlacedPart } from '../mime/roles.js';
import { isBlankText, type TextGroup, type TextLeaf } from './main-text.js';

/** As much of a `Part` as decides that. */
interface Tree<Node> {
  readonly parts: readonly Node[];
  readonly type: string;
  readonly name: string | undefined;
  readonly charset: string | undefined;
  place(): PlacedPart;
  decoded(): Chunks;
}

function isShown(part: Tree<unknown>): boolean {
  const place = part.place();
  return isShownText(place) && (part.name !== undefined || !impliedName(place));
}

/** An invitation or a card is shown by some programs, and is a file all the same. */
function isText(part: Tree<unknown>): boolean {
  return isShown(part) && (isProse(part.place().content) || /^text\/(watch-html|x-amp-html|rtf)$/.test(part.type));
}

/** The parts that are not the message's text. */
export function filesIn<Node extends Tree<Node>>(part: Node): Node[] {
  const isMultipart = part.type.startsWith('multipart/');
  if (isMultipart && part.parts.length > 0) return part.parts.flatMap(filesIn);
  return isText(part) || (isMultipart && !part.name) ? [] : [part];
}

/** The texts that a reader may see. */
export async function textsIn<Node extends Tree<Node>>(part: Node): Promise<TextGroup<TextLeaf>> {
  const { type, charset } = part;
  const group: TextGroup<TextLeaf> = { shows: type === 'multipart/alternative' ? 'alternative' : 'all', children: [] };
  if (type.startsWith('multipart/')) for (const child of part.parts) group.children.push(await textsIn(child));
  if (!isShown(part)) return group;
  const isBlank = isBlankText((await peek(part.decoded(), 1024)).bytes);
  group.children.push({
    type,
    charset,
    contentType: part.place().content.contentType,
    isBlank,
    read: () => part.decoded(),
  });
  return group;
}
