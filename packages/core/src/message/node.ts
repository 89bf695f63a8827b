// The shape of a parsed message: where each of its pieces lies in the stored bytes.
import type { Chunks } from '../bytes/chunks.js';
import { chunksOf, readAt, type Stored } from '../bytes/stored.js';
import { isMessage, isUnencoded } from '../headers/content.js';
import { type Entity, Splitter, type SplitterOptions } from '../mime/splitter.js';

export interface Range {
  stored: Stored;
  start: number;
  end: number;
}

export interface Node {
  entity: Entity;
  /** The delimiter before it, if it is a part of a multipart. */
  lead?: Range;
  head: Range;
  /** All that follows the header, whatever the type. */
  body: Range;
  preamble?: Range;
  closing?: Range;
  epilogue?: Range;
  /** A multipart's parts, or the one message in an attached message. */
  children: Node[];
}

export function chunksOfRange(range: Range | undefined): Chunks | Buffer[] {
  return range ? chunksOf(range.stored, range.start, range.end) : [];
}

export function bytesOf(range: Range | undefined): Buffer {
  return range ? readAt(range.stored, range.start, range.end - range.start) : Buffer.alloc(0);
}

/** Whether the text is anywhere in the node's header or body. */
export async function holdsText({ head, body }: Node, text: string): Promise<boolean> {
  let tail = '';
  for await (const chunk of chunksOf(head.stored, head.start, body.end)) {
    const seen = tail + chunk.toString('latin1');
    if (seen.includes(text)) return true;
    tail = seen.slice(-text.length);
  }
  return false;
}

function joined(first: Range | undefined, next: Range): Range {
  return first ? { ...first, end: next.end } : next;
}

export async function readNodes({ stored, start, end }: Range, options: SplitterOptions): Promise<Node> {
  const splitter = new Splitter(chunksOf(stored, start, end), options);
  const open: Node[] = [];
  let last: Node | undefined;
  let lead: Range | undefined;
  for (let event = await splitter.next(); event; event = await splitter.next()) {
    const { kind, entity, offset, bytes } = event;
    const range = { stored, start: start + offset, end: start + offset + bytes.length };
    const node = open.at(-1) as Node;
    if (kind === 'head') {
      const child: Node = { entity, lead, head: range, body: { ...range, start: range.end }, children: [] };
      node?.children.push(child);
      open.push(child);
    } else if (kind === 'preamble' || kind === 'epilogue') {
      node[kind] = joined(node[kind], range);
    } else if (kind === 'delimiter' && event.isClosing) {
      node.closing = range;
    } else if (kind === 'delimiter') {
      // A multipart that goes on after its closing delimiter: all since then leads to the next part.
      lead = joined(node.closing, range);
      node.closing = node.epilogue = undefined;
    } else if (kind === 'end') {
      node.body.end = range.end;
      if (isMessage(entity.content) && isUnencoded(entity.content)) {
        node.children.push(await readNodes(node.body, { ...options, depth: entity.depth + 1 }));
      }
      last = open.pop();
    }
  }
  return last as Node;
}
