// What a damaged index no longer leads to is searched for in the whole file. That is the usual case in a file that is
// cut short, as the pages of its indexes lie all over it.
import { CHUNK_SIZE, pauseIfDue } from '../../../bytes/chunks.js';
import type { Stored } from '../../../bytes/stored.js';
import { type BlockEntry, type BTree, NODES, type NodeEntry, Page } from './b-tree.js';
import { blockIdAt, type Layout, spanOf } from './header.js';

export interface Salvage {
  nodes: Map<number, NodeEntry>;
  blocks: Map<number, BlockEntry>;
}

/** Of each kind. It bounds the memory. */
const MOST_SALVAGED = 4_000_000;
/** Where the trailer of a block has its size after inflating. */
const TRAILER_FULL_SIZE = 18;

/** MS-PST §5.5. It ties a page or block to its place, so that one inside an attached .pst is not taken. */
function isSigned(bytes: Buffer, trailer: number, offset: number, layout: Layout): boolean {
  const mixed = offset ^ bytes.readUInt32LE(trailer + layout.trailerId);
  return bytes.readUInt16LE(trailer + 2) === ((mixed ^ (mixed >>> 16)) & 0xffff);
}

/** A block says in its trailer what it is. `position` is that of `chunk` in the file. */
function* blocksEndingIn(chunk: Buffer, position: number, layout: Layout): Generator<BlockEntry> {
  for (let end = layout.blockUnit; end <= chunk.length; end += layout.blockUnit) {
    const trailer = end - layout.trailerSize;
    const storedSize = chunk.readUInt16LE(trailer);
    const offset = position + end - spanOf(storedSize, layout);
    if (storedSize === 0 || offset < 0 || !isSigned(chunk, trailer, offset, layout)) continue;
    const size = layout.isCompressed ? chunk.readUInt16LE(trailer + TRAILER_FULL_SIZE) : storedSize;
    yield { id: blockIdAt(chunk, trailer + layout.trailerId, layout), offset, storedSize, size, isSalvaged: true };
  }
}

function* nodeLeavesIn(chunk: Buffer, position: number, layout: Layout): Generator<Page<NodeEntry>> {
  for (let at = 0; at + layout.pageSize <= chunk.length; at += layout.pageSize) {
    if (!isSigned(chunk, at + layout.pageSize - layout.trailerSize, position + at, layout)) continue;
    const page = Page.of(chunk.subarray(at, at + layout.pageSize), NODES, layout);
    if (page?.level === 0) yield page;
  }
}

/**
 * Finds what belongs in the gaps of the two trees. Outlook never changes a page but writes a new one, so a node may be
 * on several, and the newest counts.
 */
export async function salvage(
  file: Stored,
  layout: Layout,
  nodeTree: BTree<NodeEntry>,
  blockTree: BTree<BlockEntry>,
  onChunk: () => void,
): Promise<Salvage> {
  const nodes = new Map<number, NodeEntry & { pageId: number }>();
  const blocks = new Map<number, BlockEntry>();
  const buffer = Buffer.allocUnsafe(CHUNK_SIZE);
  for (let position = 0; position < file.size; position += buffer.length) {
    const chunk = buffer.subarray(0, file.read(buffer, position));
    for (const block of blocksEndingIn(chunk, position, layout))
      if (blockTree.isInGap(block.id) && blocks.size < MOST_SALVAGED) blocks.set(block.id, block);
    for (const page of nodeLeavesIn(chunk, position, layout)) {
      for (const node of page.entries()) {
        const isNewest = page.id > (nodes.get(node.id)?.pageId ?? -1);
        if (isNewest && nodeTree.isInGap(node.id) && nodes.size < MOST_SALVAGED)
          nodes.set(node.id, { ...node, pageId: page.id });
      }
    }
    onChunk();
    await pauseIfDue();
  }
  return { nodes, blocks };
}
