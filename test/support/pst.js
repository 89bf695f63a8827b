// Builds .pst and .ost files (MS-PST §2.3 and §2.4) from messages of the shape that `msg` takes.
import fs from 'node:fs';
import { compoundFile, nameStreams } from './outlook-msg.js';
import { isVariable, join, P, u16, u32 } from './outlook-tnef.js';
import { inGroups, PstFile } from './pst-file.js';

export const TOP = 'Top of Personal Folders';
const LARGEST_ITEM = 3580;
const ROOT_FOLDER = 0x122;
const ROW_ID = 0x67f2;

/** One node as it is being built: its heap, and the subnodes for what does not fit there. */
class Heap {
  pages = [[]];
  children = [];
  used = 0;

  constructor(file, role) {
    Object.assign(this, { file, role });
  }

  item(bytes) {
    const { block, page } = this.file.kind;
    // With room for the longest header and the start of the map.
    if (this.used + bytes.length + 80 > block || this.pages.at(-1).length === 2047) {
      this.pages.push([]);
      this.used = 0;
    }
    this.used += bytes.length + 2;
    return (this.pages.length - 1) * 2 ** (page > 512 ? 19 : 16) + 32 * this.pages.at(-1).push(bytes);
  }

  child(type, [data, subnodes = 0], id = 32 * (0x400 + this.children.length) + type) {
    this.children.push([id, data, subnodes]);
    return id;
  }

  /** `content` is bytes, or an iterable of them. */
  value(content, role = `value of ${this.role}`) {
    if (!Buffer.isBuffer(content)) return this.child(0x1f, [this.file.data(content, role)]);
    if (content.length > LARGEST_ITEM) return this.value([content], role);
    return content.length > 0 ? this.item(content) : 0;
  }

  /** The tree of records, which are sorted. */
  tree(records, keySize, dataSize) {
    let [entries, level] = [records, -1];
    do {
      level++;
      const groups = inGroups(entries, Math.floor(LARGEST_ITEM / (keySize + (level > 0 ? 4 : dataSize))));
      entries = groups.map((group) => join(group[0].subarray(0, keySize), u32(this.item(join(group)))));
    } while (entries.length > 1);
    return this.item(join(Buffer.of(0xb5, keySize, dataSize, level), entries[0]?.subarray(keySize) ?? u32(0)));
  }

  /** Returns the ids of the node's data and subnodes. */
  finish(client, root) {
    const blocks = this.pages.map((items, index) => {
      const first = join(Buffer.of(0xec, client), u32(root, 0));
      const header = index === 0 ? first : Buffer.alloc(index % 128 === 8 ? 64 : 0);
      const bounds = [2 + header.length];
      for (const item of items) bounds.push(bounds.at(-1) + item.length);
      const padding = Buffer.alloc(bounds.at(-1) % 2);
      return join(u16(bounds.at(-1) + padding.length), header, items, padding, u16(items.length, 0, ...bounds));
    });
    return [this.file.data(blocks, this.role), this.file.subnodes(this.children, this.role)];
  }
}

class Store {
  names = new Map();

  constructor(file) {
    this.file = file;
  }

  /** As the file has it: strings have no terminator, and in an ANSI file they are 8-bit. */
  stored({ id, type, values, role }) {
    const key = JSON.stringify(id);
    if (Array.isArray(id) && !this.names.has(key)) this.names.set(key, 0x8000 + this.names.size);
    const isWide = (type & 0xfff) === 0x1f;
    const isNarrowed = isWide && this.file.kind.word === 4;
    const all = values.map((value) => {
      if (isNarrowed) return Buffer.from(value.toString('utf16le').slice(0, -1), 'latin1');
      return isWide ? value.subarray(0, -2) : (type & 0xfff) === 0x1e ? value.subarray(0, -1) : value;
    });
    const offsets = all.map((_, at) => 4 + 4 * all.length + join(all.slice(0, at)).length);
    const content = type & 0x1000 ? join(isVariable(type) && u32(all.length, ...offsets), all) : all[0];
    return { id: this.names.get(key) ?? id, type: isNarrowed ? type - 1 : type, content, role };
  }

  /** Of two properties with one id, the later counts. */
  properties(heap, properties) {
    const byId = new Map(properties.map((each) => this.stored(each)).map((each) => [each.id, each]));
    const records = [...byId.values()]
      .sort((a, b) => a.id - b.id)
      .map(({ id, type, content, role }) => {
        const isInline = type < 0x1000 && !isVariable(type) && content.length <= 4;
        return join(u16(id, type), isInline ? Buffer.concat([content], 4) : u32(heap.value(content, role)));
      });
    return heap.finish(0xbc, heap.tree(records, 2, 6));
  }

  plain(role, properties) {
    return this.properties(new Heap(this.file, role), properties);
  }

  /** Each row is its id and its properties, which must be strings, binary or of 32 bits. */
  table(role, rows) {
    const heap = new Heap(this.file, role);
    const cells = rows.map(([id, more = []]) =>
      [P.int(ROW_ID, id), P.int(ROW_ID + 1, 1), ...more].map((each) => this.stored(each)),
    );
    const tags = [
      ...new Set(
        [ROW_ID, ROW_ID + 1].map((id) => id * 65536 + 3).concat(cells.flat().map(({ id, type }) => id * 65536 + type)),
      ),
    ];
    const end = 4 * tags.length;
    const rowSize = end + Math.ceil(tags.length / 8);
    const matrix = cells.map((row) => {
      const bytes = Buffer.alloc(rowSize);
      for (const { id, type, content } of row) {
        const column = tags.indexOf(id * 65536 + type);
        (isVariable(type) ? u32(heap.value(content)) : content).copy(bytes, 4 * column);
        bytes[end + (column >> 3)] |= 0x80 >> (column % 8);
      }
      return bytes;
    });
    const { word, block } = this.file.kind;
    const records = rows.map(([id], at) => join(u32(id), word === 4 ? u16(at) : u32(at)));
    const index = heap.tree(records, 4, word / 2);
    const blocks = inGroups(matrix, Math.floor(block / rowSize)).map((group) => join(group));
    const padded = blocks.map((bytes, at) => (at + 1 < blocks.length ? Buffer.concat([bytes], block) : bytes));
    const rowsId = heap.value(blocks.length > 1 ? padded : join(blocks));
    const columns = tags
      .toSorted((a, b) => a - b)
      .map((tag) => [u32(tag), u16(4 * tags.indexOf(tag)), Buffer.of(4, tags.indexOf(tag))]);
    const info = join(Buffer.of(0x7c, tags.length), u16(end, end, end, rowSize), u32(index, rowsId, 0), columns);
    return heap.finish(0x7c, heap.item(info));
  }

  attachment({ name, data, message, object, properties = [] }) {
    const heap = new Heap(this.file, `attachment ${name}`);
    const bytes = object && compoundFile(object);
    const inner = message ? this.message(message) : object && [this.file.data([bytes], `data of ${name}`)];
    const content = typeof data === 'string' ? join(data) : data;
    const own = [
      P.int(0x3705, message ? 5 : object ? 6 : 1),
      P.int(0x0e20, content?.length ?? 0),
      name && P.text(0x3707, name),
      content && { id: 0x3701, type: 0x102, values: [content], role: `data of ${name}` },
      inner && P.object(0x3701, u32(heap.child(message ? 0x04 : 0x1f, inner), bytes?.length ?? 0)),
    ];
    return this.properties(heap, [...own.filter(Boolean), ...properties]);
  }

  /** `label` goes into the roles of its blocks. */
  message({ label = '', properties = [], recipients = [], attachments = [] }) {
    const heap = new Heap(this.file, `message ${label}`);
    const ids = attachments.map((attachment) => [heap.child(0x05, this.attachment(attachment))]);
    if (ids.length > 0) heap.child(0, this.table(`attachments of ${label}`, ids), 0x671);
    heap.child(0, this.table(`recipients of ${label}`, [...recipients.entries()]), 0x692);
    return this.properties(heap, [P.text(0x1a, 'IPM.Note'), P.int(0x0e07, ids.length > 0 ? 0x11 : 1), ...properties]);
  }

  /** The map of names comes early in the index, so the names of all messages are gathered first. */
  nameMap(messages) {
    const gather = ({ properties = [], attachments = [] }) => {
      for (const property of properties) if (Array.isArray(property.id)) this.stored(property);
      for (const { message } of attachments) if (message) gather(message);
    };
    gather({ properties: [P.int(['00062008-0000-0000-c000-000000000046', 0x8501], 0)] });
    messages.forEach(gather);
    const streams = Object.values(nameStreams([...this.names.keys()].map((key) => JSON.parse(key))));
    return this.plain('names', [P.int(1, 251), ...streams.map((content, at) => P.binary(2 + at, content))]);
  }
}

/** Every folder, after the one that it is in. */
function folderList(given) {
  const folders = new Map([['', { id: ROOT_FOLDER, parent: ROOT_FOLDER, name: '' }]]);
  const add = (path) => {
    if (folders.has(path)) return folders.get(path);
    const levels = path.split('/');
    const parent = add(levels.slice(0, -1).join('/')).id;
    folders.set(path, { id: 32 * (0x400 + folders.size) + 2, parent, name: levels.at(-1) });
    return folders.get(path);
  };
  add(TOP);
  for (const [path, folder] of Object.entries(given))
    Object.assign(add(`${TOP}/${path}`), Array.isArray(folder) ? { messages: folder } : folder);
  return [...folders.values()];
}

function writeStore(file, given) {
  const store = new Store(file);
  const folders = folderList(given);
  let count = 0x10000;
  const items = folders.map(({ messages = [], hidden = [] }) => ({
    shown: messages.map((message) => [32 * count++ + 0x04, message]),
    hidden: hidden.map((message) => [32 * count++ + 0x08, message]),
  }));
  const uid = Buffer.alloc(16, 7);
  const top = P.binary(0x35e0, [u32(0), uid, u32(folders[1].id)]);
  file.node(
    0x21,
    store.plain('store', [
      P.binary(0x0ff9, uid),
      P.text(0x3001, 'Store'),
      P.int(0x35df, 1),
      top,
      P.int(0x67ff, 0x1234),
    ]),
  );
  file.node(0x61, store.nameMap(folders.flatMap(({ messages = [] }) => messages)));
  const idsOf = (list) => list.map(([id]) => [id]);
  for (const [at, { id, parent, name, properties = [], finds }] of folders.entries()) {
    const { shown, hidden } = items[at];
    const inner = folders.filter((each) => each.parent === id && each.id !== id && !each.finds);
    const own = [P.text(0x3001, name), P.int(0x3602, finds?.length ?? shown.length), P.int(0x3603, 0)];
    const node = store.plain(`folder ${name}`, [...own, ...(inner.length > 0 ? [P.flag(0x360a)] : []), ...properties]);
    file.node(finds ? id + 1 : id, node, parent);
    const all = items.flatMap((each) => (finds ? each.shown : []));
    const tables = finds
      ? [[0x10, idsOf(all.filter(([, message]) => finds.includes(message)))]]
      : [
          [0x0d, inner.map((each) => [each.id])],
          [0x0e, idsOf(shown)],
          [0x0f, idsOf(hidden)],
        ];
    for (const [type, rows] of tables) file.node(id - 2 + type, store.table(`table of ${name}`, rows));
  }
  for (const [at, { shown, hidden }] of items.entries())
    for (const [id, message] of [...shown, ...hidden]) file.node(id, store.message(message), folders[at].id);
  file.finish();
}

/**
 * `folders` has, by path, a list of messages or `{ messages, hidden, properties }`. A search folder is `{ finds }`.
 * The data of an attachment may be an iterable of chunks. For the options, see `PstFile`.
 */
export function writePst(path, folders, options = {}) {
  const fd = fs.openSync(path, 'w');
  writeStore(new PstFile((bytes, offset) => fs.writeSync(fd, bytes, 0, bytes.length, offset), options), folders);
  fs.closeSync(fd);
  return path;
}

/** The same in memory. The result also has `places`, the list of its pages and blocks. */
export function pst(folders, options = {}) {
  const [pieces, places] = [[], []];
  const file = new PstFile((...piece) => pieces.push(piece), { ...options, onPlace: (place) => places.push(place) });
  writeStore(file, folders);
  const bytes = Buffer.alloc(file.size);
  for (const [piece, offset] of pieces) piece.copy(bytes, offset);
  return Object.assign(bytes, { places });
}
