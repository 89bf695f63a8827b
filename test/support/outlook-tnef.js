// Builds TNEF from the specification, with none of the code under test.
import { crc32 } from 'node:zlib';

const ints = (size, numbers) => {
  const bytes = Buffer.alloc(size * numbers.length);
  for (const [index, number] of numbers.entries())
    bytes[number < 0 ? 'writeIntLE' : 'writeUIntLE'](number, size * index, size);
  return bytes;
};
export const u16 = (...numbers) => ints(2, numbers);
export const u32 = (...numbers) => ints(4, numbers);
export const join = (...parts) =>
  Buffer.concat(
    parts
      .flat(9)
      .filter(Boolean)
      .map((part) => (Buffer.isBuffer(part) ? part : Buffer.from(part, 'latin1'))),
  );
export const utf16 = (text) => Buffer.from(text, 'utf16le');
const padded = (bytes) => Buffer.concat([bytes], (bytes.length + 3) & ~3);

export function guid(text) {
  const [a, b, c, ...rest] = text.split('-').map((field) => Buffer.from(field, 'hex'));
  return join(a.reverse(), b.reverse(), c.reverse(), rest);
}

function eightBytes(write) {
  const bytes = Buffer.alloc(8);
  write(bytes);
  return bytes;
}

/** Properties, for either carrier. An id is a number, or `[set, number or name]`. */
export const P = {
  int: (id, value) => ({ id, type: 0x03, values: [u32(value)] }),
  double: (id, value) => ({ id, type: 0x05, values: [eightBytes((bytes) => bytes.writeDoubleLE(value))] }),
  flag: (id) => ({ id, type: 0x0b, values: [u16(1)] }),
  object: (id, bytes) => ({ id, type: 0x0d, values: [bytes] }),
  ansi: (id, bytes) => ({ id, type: 0x1e, values: [join(bytes, '\0')] }),
  text: (id, text) => ({ id, type: 0x1f, values: [utf16(`${text}\0`)] }),
  texts: (id, texts) => ({ id, type: 0x101f, values: texts.map((text) => utf16(`${text}\0`)) }),
  binary: (id, bytes) => ({ id, type: 0x102, values: [join(bytes)] }),
  time(id, iso) {
    const ticks = (BigInt(Date.parse(iso)) + 11_644_473_600_000n) * 10_000n;
    return { id, type: 0x40, values: [eightBytes((bytes) => bytes.writeBigUInt64LE(ticks))] };
  },
};

export const isVariable = (type) => [0x0d, 0x1e, 0x1f, 0x102].includes(type & 0xfff);

export function propertyList(properties) {
  const encoded = properties.map(({ id, type, values }, index) => {
    const [set, name] = Array.isArray(id) ? id : [];
    const wide = typeof name === 'string' && utf16(`${name}\0`);
    return [
      u16(type, set ? 0x8000 + index : id),
      set && [guid(set), wide ? [u32(1, wide.length), padded(wide)] : u32(0, name)],
      (isVariable(type) || type & 0x1000) && u32(values.length),
      values.map((value) => [isVariable(type) && u32(value.length), padded(value)]),
    ];
  });
  return join(u32(properties.length), encoded);
}

export function attribute(level, id, content) {
  const data = join(content);
  return join(Buffer.of(level), u32(id, data.length), data, u16(data.reduce((sum, byte) => sum + byte, 0) % 65536));
}

/** `name` is the short name, in bytes. `date` is `[year, month, day, hour, minute, second]`. */
export function attachment({ name, longName, data, date, properties = [] }) {
  const all = longName === undefined ? properties : [P.text(0x3707, longName), ...properties];
  return join(
    attribute(2, 0x69002, [u16(1), Buffer.alloc(12)]),
    name !== undefined && attribute(2, 0x18010, [name, '\0']),
    date && attribute(2, 0x38013, u16(...date, 0)),
    data !== undefined && attribute(2, 0x6800f, data),
    all.length > 0 && attribute(2, 0x69005, propertyList(all)),
  );
}

export function tnef({ codePage = 1252, body, properties, recipients, attributes = [], attachments = [] } = {}) {
  return join(
    u32(0x223e9f78),
    u16(1),
    attribute(1, 0x89006, u32(0x10000)),
    attribute(1, 0x69007, u32(codePage, 0)),
    attributes,
    body !== undefined && attribute(1, 0x2800c, [body, '\0']),
    recipients && attribute(1, 0x69004, [u32(recipients.length), recipients.map(propertyList)]),
    properties && attribute(1, 0x69003, propertyList(properties)),
    attachments.map(attachment),
  );
}

export const STORAGE_ID = guid('0000000b-0000-0000-c000-000000000046');

export function embedded(title, stream) {
  const object = P.object(0x3701, join(guid('00020307-0000-0000-c000-000000000046'), stream));
  return { name: 'Untitled Attachment', data: 'placeholder', properties: [P.text(0x3001, title), object] };
}

export function oleObject(title, compoundFile) {
  return { name: title, properties: [P.int(0x3705, 6), P.object(0x3701, join(STORAGE_ID, compoundFile))] };
}

export function uncompressedRtf(rtf) {
  return P.binary(0x1009, [u32(rtf.length + 12, rtf.length), 'MELA', u32(0), rtf]);
}

/** Refers back to the text itself, and never to the preset dictionary. */
export function compressedRtf(rtf) {
  const PRESET_SIZE = 207;
  const tokens = [];
  const reference = (at, length) => [...u16((((PRESET_SIZE + at) % 4096) << 4) | (length - 2)).reverse()];
  const lastSeen = new Map();
  for (let at = 0; at < rtf.length; ) {
    const found = lastSeen.get(rtf.slice(at, at + 6));
    const isMatch = found >= at - 4000;
    tokens.push(isMatch ? reference(found, 6) : [rtf.charCodeAt(at)]);
    for (const end = at + (isMatch ? 6 : 1); at < end; at++) lastSeen.set(rtf.slice(at, at + 6), at);
  }
  tokens.push(reference(rtf.length, 2));
  const runs = [];
  for (let at = 0; at < tokens.length; at += 8) {
    const run = tokens.slice(at, at + 8);
    runs.push(run.reduce((flags, token, bit) => flags | ((token.length - 1) << bit), 0));
    for (const token of run) runs.push(...token);
  }
  const data = Buffer.from(runs);
  return P.binary(0x1009, [u32(data.length + 12, rtf.length), 'LZFu', u32(~crc32(data, 0xffffffff) >>> 0), data]);
}
