// Lays out the blocks and indexes of a .pst (MS-PST §2.2), with none of the code under test. It writes as it goes, so
// a file of any size takes little memory. There are no allocation maps, which only a writer needs.
import { crc32, deflateSync } from 'node:zlib';
import { join, u16, u32 } from './outlook-tnef.js';

const R = Buffer.from(
  '41361362a8216ebbf416cc047f64e85d1ef2cb2a74c55e35d295479e962d9a88' +
    '4c7d843fdbac31b6485ff6c4d8398be7233b388ec8c1df25b120a546604e9cfb' +
    'aad35651457c550007c92b9d859b09a08fadb30f63ab894bd7a7155a716642bf' +
    '264a6b98faea7753b270052cfd593a867ece06eb827857c78d43afb41cd45bcd' +
    'e2e9274fc3087280cfb0eff5286dbe304d3492d50e3c2232e5e4f99fc2d10a81' +
    '12e1ee918376e397e6618a1779a4b7dc907a5c8c02a6ca69de501a1193b95287' +
    '58fced1d37491b6ae0293399bd6cd994f340546ff0c673b8d63e6518441fdd67' +
    '10f10c19ecae03a1147ba90bfff8a3c0a201f72ebc2468750dfeba2fb5d0da3d',
  'hex',
);
const S = Buffer.from(
  '14530f56b3c87a9ceb65481716159f02cc547c83000d0c0ba262a876dbd9edc7' +
    'c5a4dcac8574d6d0a79bae9a967166c36399b8dd73928e847da55ed15d93b157' +
    '5150808952944f4e0a6bbc8d7f6e47464140440111cb033ff7f4e1a98f3c3af9' +
    'fbf0193082092ec99da08649ee6f4d6dc42d813425871b88aafc06a11238fd4c' +
    '4272641337246a757743ffe6b44b365ce4d8353d45b92cecb7312b290768a30e' +
    '697b189e2139be281a5b78f523ca2ab0af3efe048ce7e5983295d3f64ae8a6ea' +
    'e9f3d52f7020f21f0567ad5510cecde3273bdabad7c226d4911dd21c2233f8fa' +
    'f15aefcf90b68bb5bdc0bf08971e6ce261e0c6c159abbb58de5fdf60797eb28a',
  'hex',
);
const I = R.map((_, byte) => R.indexOf(byte));

export const ENCODINGS = {
  none: () => {},
  permute(bytes) {
    for (let at = 0; at < bytes.length; at++) bytes[at] = R[bytes[at]];
  },
  cyclic(bytes, id) {
    for (let at = 0; at < bytes.length; at++) {
      const key = ((id ^ (id >>> 16)) + at) % 65536;
      const [low, high] = [key % 256, key >> 8];
      bytes[at] = I[(S[(R[(bytes[at] + low) % 256] + high) % 256] + 256 - high) % 256] - low;
    }
  },
};

export const KINDS = {
  ansi: { version: 14, word: 4, page: 512, room: 496, trailer: 12, unit: 64, block: 8180, start: 0x4800 },
  unicode: { version: 23, word: 8, page: 512, room: 488, trailer: 16, unit: 64, block: 8176, start: 0x4800 },
  '4k': { version: 36, word: 8, page: 4096, room: 4056, trailer: 24, unit: 512, block: 65512, start: 0x23000 },
};

const crc = (bytes) => ~crc32(bytes, 0xffffffff) >>> 0;
const roundUp = (size, unit) => Math.ceil(size / unit) * unit;

export function inGroups(list, size) {
  return Array.from({ length: Math.ceil(list.length / size) }, (_, at) => list.slice(at * size, (at + 1) * size));
}

/** An index whose entries come in the order of their keys. Each leaf is written once it is full. */
class Index {
  entries = [];
  leaves = [];

  constructor(file, name, type, entrySize) {
    Object.assign(this, { file, name, type, entrySize });
  }

  add(entry) {
    this.entries.push(Buffer.concat([entry], this.entrySize));
    if ((this.entries.length + 1) * this.entrySize > (this.file.leafRoom ?? this.file.kind.room)) this.flush();
  }

  flush() {
    if (this.entries.length > 0) this.leaves.push(this.page(this.entries.splice(0), 0));
  }

  /** Returns the entry that points to it. */
  page(entries, level) {
    const { file, type } = this;
    const { page: size, room, trailer, word } = file.kind;
    const counts = [entries.length, Math.floor(room / entries[0].length)];
    const numbers = join(size > 512 ? u16(...counts) : Buffer.from(counts), Buffer.of(entries[0].length, level));
    const bytes = Buffer.concat([Buffer.concat(entries, room), numbers], size - trailer);
    const place = { role: `${this.name} ${level > 0 ? 'branch' : 'leaf'}`, id: file.nextId() };
    place.offset = roundUp(file.size, size);
    file.edit(bytes, place);
    file.put(place, bytes, Buffer.of(type, type), size);
    return join(entries[0].subarray(0, word), file.words(place.id, place.offset));
  }

  /** Returns the id and offset of the root. */
  finish() {
    const { room, word } = this.file.kind;
    this.flush();
    let pages = this.leaves;
    for (let level = 1; pages.length > 1; level++)
      pages = inGroups(pages, Math.floor(room / (3 * word))).map((group) => this.page(group, level));
    return pages[0].subarray(word);
  }
}

export class PstFile {
  /**
   * `edit(bytes, place)` may change each page and block before its checksum is taken, and `onPlace` is told where each
   * went. A place has a `role`, an `id`, an `offset` and a `size`. `leafRoom` makes the leaves of the indexes smaller,
   * `start` is the offset of the first block, and ids start after `lastId`.
   */
  constructor(
    write,
    { kind = 'unicode', encoding = 'permute', edit = () => {}, onPlace, leafRoom, start, lastId = 0 },
  ) {
    Object.assign(this, { write, kind: KINDS[kind], encoding, edit, onPlace, leafRoom, lastId });
    this.size = start ?? this.kind.start;
    this.nodes = new Index(this, 'node', 0x81, 4 * this.kind.word);
    this.blocks = new Index(this, 'block', 0x80, 3 * this.kind.word);
  }

  nextId() {
    this.lastId += 4;
    return this.lastId;
  }

  words(...numbers) {
    const bytes = Buffer.alloc(this.kind.word * numbers.length);
    for (const [at, number] of numbers.entries())
      bytes.writeUIntLE(number, at * this.kind.word, Math.min(6, this.kind.word));
    return bytes;
  }

  put(place, bytes, lead, span, tail) {
    const { id, offset } = place;
    const { word, trailer } = this.kind;
    const mixed = offset ^ id;
    const rest = word === 4 ? u32(id, crc(bytes)) : u32(crc(bytes), id, 0);
    const whole = Buffer.concat([bytes], span);
    join(lead, u16((mixed ^ (mixed >>> 16)) & 0xffff), rest, tail).copy(whole, span - trailer);
    this.write(whole, offset);
    this.size = offset + span;
    this.onPlace?.({ ...place, size: bytes.length });
  }

  /** Returns its id. */
  block(content, role, isInternal = false) {
    const { page, trailer, unit } = this.kind;
    const place = { role, id: this.nextId() + (isInternal ? 2 : 0), offset: this.size };
    const plain = Buffer.from(content);
    this.edit(plain, place);
    if (!isInternal) ENCODINGS[this.encoding](plain, place.id);
    const packed = page > 512 && !isInternal ? deflateSync(plain, { level: 1 }) : plain;
    const bytes = packed.length < plain.length ? packed : plain;
    const span = roundUp(bytes.length + trailer, unit);
    this.put(place, bytes, u16(bytes.length), span, page > 512 && u16(2, plain.length));
    const sizes = page > 512 ? u16(bytes.length, plain.length, 2) : u16(bytes.length, 2);
    this.blocks.add(join(this.words(place.id, place.offset), sizes));
    return place.id;
  }

  /** Each of `chunks` starts a new block. Returns the id of the tree. */
  data(chunks, role) {
    const { block, word } = this.kind;
    let parts = [];
    for (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += block) {
        const piece = chunk.subarray(at, at + block);
        parts.push({ id: this.block(piece, role), size: piece.length });
      }
    }
    for (let level = 1; parts.length > 1; level++) {
      parts = inGroups(parts, Math.floor((block - 8) / word)).map((group) => {
        const size = group.reduce((sum, part) => sum + part.size, 0);
        const list = join(Buffer.of(1, level), u16(group.length), u32(size), this.words(...group.map(({ id }) => id)));
        return { id: this.block(list, `list of ${role}`, true), size };
      });
    }
    return parts[0]?.id ?? 0;
  }

  /** Each child is `[id, data, subnodes]`. */
  subnodes(children, role) {
    const { block, word } = this.kind;
    const list = (level, rows) => {
      const header = Buffer.concat([Buffer.of(2, level), u16(rows.length)], word);
      return [rows[0][0], this.block(join(header, this.words(...rows.flat())), `subnodes of ${role}`, true)];
    };
    const sorted = children.toSorted((a, b) => a[0] - b[0]);
    const leaves = inGroups(sorted, Math.floor((block - word) / (3 * word))).map((rows) => list(0, rows));
    return (leaves.length > 1 ? list(1, leaves) : leaves[0])?.[1] ?? 0;
  }

  /** Nodes must come in the order of their ids. */
  node(id, [data, subnodes], parent = 0) {
    this.nodes.add(join(this.words(id, data, subnodes), u32(parent)));
  }

  finish() {
    const { version, word, page } = this.kind;
    const roots = [this.nodes.finish(), this.blocks.finish()];
    const isAnsi = word === 4;
    const header = Buffer.alloc(564);
    join('!BDN', u32(0), page > 512 ? 'SO' : 'SM', u16(version, 19), Buffer.of(1, 1)).copy(header);
    join(this.words(this.size, 0, 0, 0), roots).copy(header, isAnsi ? 168 : 184);
    header.set([0x80, Object.keys(ENCODINGS).indexOf(this.encoding)], isAnsi ? 460 : 512);
    this.edit(header, { role: 'header' });
    header.writeUInt32LE(crc(header.subarray(8, 479)), 4);
    if (!isAnsi) header.writeUInt32LE(crc(header.subarray(8, 524)), 524);
    this.write(header, 0);
  }
}
