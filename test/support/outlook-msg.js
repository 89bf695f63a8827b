// Builds .msg files and OLE objects.
import cfb from 'cfb';
import { guid, isVariable, join, P, u16, u32, utf16 } from './outlook-tnef.js';

/** From the bytes of each stream by its path. */
export function compoundFile(streams) {
  const file = cfb.utils.cfb_new();
  for (const [path, content] of Object.entries(streams)) cfb.utils.cfb_add(file, `/${path}`, join(content));
  return Buffer.from(cfb.write(file, { type: 'buffer' }));
}

/**
 * A .msg with each of `contents` as an attachment, laid out without `cfb` and as oddly as the format allows: every chain
 * runs backwards, siblings form a list, and the file ends with the last byte of the last attachment, which is long.
 */
export function oddMsg(sectorSize, contents) {
  const END = -2;
  const area = (size) => ({ size, sectors: [], next: [] });
  const [main, mini] = [area(sectorSize), area(64)];
  const store = ({ size, sectors, next }, bytes) => {
    let start = END;
    for (let at = (Math.ceil(bytes.length / size) - 1) * size; at >= 0; at -= size) {
      next.push(start);
      const sector = bytes.subarray(at, at + size);
      start = sectors.push(sector.length === size ? sector : Buffer.concat([sector], size)) - 1;
    }
    return start;
  };
  const table = (numbers) => {
    const bytes = Buffer.alloc(Math.ceil((4 * numbers.length) / sectorSize) * sectorSize, 0xff);
    for (const [index, number] of numbers.entries()) bytes.writeInt32LE(number, 4 * index);
    return bytes;
  };
  const entry = (name, type, right, child, start, size) =>
    join(
      Buffer.concat([utf16(name)], 64),
      u16(2 * name.length + 2, 0x100 | type),
      u32(-1, right, child),
      Buffer.alloc(36),
      u32(start, size, 0),
    );
  let tail;
  const entries = contents.flatMap((data, index) => {
    const isLast = index === contents.length - 1;
    if (isLast) tail = main.sectors.length;
    const start = store(data.length < 4096 ? mini : main, data);
    return [
      entry(`__attach_version1.0_#${hex(index, 8)}`, 1, isLast ? -1 : 2 * index + 3, 2 * index + 2, 0, 0),
      entry('__substg1.0_37010102', 2, -1, -1, start, data.length),
    ];
  });
  const root = entry('Root Entry', 5, -1, 1, store(main, Buffer.concat(mini.sectors)), 64 * mini.sectors.length);
  const miniTable = table(mini.next);
  const [directoryStart, miniTableStart] = [store(main, join(root, entries)), store(main, miniTable)];

  const perSector = sectorSize / 4;
  const tableCount = Math.ceil((main.sectors.length + 3) / (perSector - 2));
  const listCount = Math.max(0, Math.ceil((tableCount - 109) / (perSector - 1)));
  const tableIds = Array.from({ length: tableCount }, (_, index) => main.sectors.length + index);
  const listStart = main.sectors.length + tableCount;
  const slots = (from, count) => Array.from({ length: count }, (_, index) => tableIds[from + index] ?? -1);
  const lists = Array.from({ length: listCount }, (_, index) =>
    u32(...slots(109 + index * (perSector - 1), perSector - 1), index + 1 < listCount ? listStart + index + 1 : END),
  );
  const next = [...main.next, ...tableIds.map(() => -3), ...lists.map(() => -4), END];
  next[tail] = -1;
  next[tail + 1] = next.length - 1;
  const isVersion4 = sectorSize === 4096;
  const header = join(
    Buffer.from('d0cf11e0a1b11ae1', 'hex'),
    Buffer.alloc(16),
    u16(0x3e, isVersion4 ? 4 : 3, 0xfffe, Math.log2(sectorSize), 6, 0, 0, 0),
    u32(isVersion4 ? Math.ceil((entries.length + 1) / 32) : 0, tableCount, directoryStart, 0, 4096),
    u32(miniTableStart, miniTable.length / sectorSize, listCount ? listStart : END, listCount, ...slots(0, 109)),
  );
  return join(
    Buffer.concat([header], sectorSize),
    main.sectors.with(tail, Buffer.alloc(sectorSize)),
    Buffer.alloc(tableCount * sectorSize, 0xff).fill(table(next), 0, table(next).length),
    lists,
    main.sectors[tail].subarray(0, contents.at(-1).length % sectorSize),
  );
}

/** The streams of a file that was dropped into a message as an icon. */
export function packageStreams(label, data) {
  const path = 'C:\\TEMP\\SHORT~1.BIN\0';
  const native = join(
    u16(2),
    label,
    '\0C:\\WINDOWS\\icons.dll\0',
    u16(0, 3),
    u32(path.length),
    path,
    u32(data.length),
    data,
  );
  return { '\x01Ole10Native': join(u32(native.length), native) };
}

const hex = (number, digits) => number.toString(16).toUpperCase().padStart(digits, '0');

export function nameStreams(names) {
  const strings = [];
  const entries = names.map(([, name], index) => {
    const isString = typeof name === 'string';
    const entry = [u32(isString ? join(strings).length : name), u16(((index + 3) << 1) | Number(isString), index)];
    if (isString) strings.push(u32(2 * name.length), utf16(name), Buffer.alloc((2 * name.length) % 4));
    return entry;
  });
  const contents = [names.map(([set]) => guid(set)), entries, strings];
  return Object.fromEntries(
    contents.map((content, index) => [`__nameid_version1.0/__substg1.0_000${index + 2}0102`, content]),
  );
}

/** An attachment has a `name`, `properties`, and one of `data`, `message` and `object` (streams by path). */
export function msg(top) {
  const streams = {};
  const names = [];
  function addProperties(folder, headerSize, properties) {
    const rows = properties.map(({ id: given, type, values }) => {
      const id = Array.isArray(given) ? 0x7fff + names.push(given) : given;
      const path = `${folder}__substg1.0_${hex(id, 4)}${hex(type, 4)}`;
      if (!isVariable(type)) return [u16(type, id), u32(6), Buffer.concat(values, 8)];
      streams[path] = type & 0x1000 ? u32(...values.map(({ length }) => length)) : values[0];
      if (type & 0x1000) for (const [index, value] of values.entries()) streams[`${path}-${hex(index, 8)}`] = value;
      return [u16(type, id), u32(6, streams[path].length, 0)];
    });
    streams[`${folder}__properties_version1.0`] = [Buffer.alloc(headerSize), rows];
  }
  function addMessage(folder, headerSize, { properties = [], recipients = [], attachments = [] }) {
    addProperties(folder, headerSize, properties);
    for (const [index, row] of recipients.entries())
      addProperties(`${folder}__recip_version1.0_#${hex(index, 8)}/`, 8, row);
    for (const [index, { name, data, message, object, properties: more = [] }] of attachments.entries()) {
      const path = `${folder}__attach_version1.0_#${hex(index, 8)}/`;
      const own = [
        P.int(0x3705, message ? 5 : object ? 6 : 1),
        name && P.text(0x3707, name),
        data && P.binary(0x3701, data),
      ];
      addProperties(path, 8, [...own.filter(Boolean), ...more]);
      if (message) addMessage(`${path}__substg1.0_3701000D/`, 24, message);
      for (const [inner, content] of Object.entries(object ?? {}))
        streams[`${path}__substg1.0_3701000D/${inner}`] = content;
    }
  }
  addMessage('', 32, top);
  return compoundFile({ ...streams, ...nameStreams(names) });
}
