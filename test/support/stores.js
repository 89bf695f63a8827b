// Builders of mailboxes and archives. They use nothing of the product.
import fs from 'node:fs';
import { crc32, deflateRawSync } from 'node:zlib';
import { ROOT } from './box.js';
import { crlf, FROM_LINE } from './mail.js';

/** A file that a real program wrote; test/mail/stores/README.md says which. */
export const storeSample = (name) => fs.readFileSync(`${ROOT}/test/mail/stores/${name}`);

const join = (...pieces) => Buffer.concat(pieces.flat(3).map((piece) => Buffer.from(piece)));
const size = (message) => Buffer.byteLength(message);
const hex = (number, width) => number.toString(16).padStart(width, '0');
const headerOf = (message) => message.slice(0, message.indexOf('\n\n') + 2);

/** Each takes messages as strings with LF line ends. */
export const STORES = {
  MMDF: (messages) => join(messages.map((each) => `\x01\x01\x01\x01\n${each}\x01\x01\x01\x01\n`)),
  'MMDF with From lines': (messages) =>
    join(messages.map((each) => `\x01\x01\x01\x01\n${FROM_LINE}${each}\n\x01\x01\x01\x01\n`)),
  Babyl: (messages) =>
    join(
      'BABYL OPTIONS:\nVersion: 5\nLabels:\n\x1f',
      messages.map((each, index) =>
        index % 2 === 0
          ? `\f\n1, answered,,\n${headerOf(each)}*** EOOH ***\nSubject: as shown\n\n${each.slice(headerOf(each).length)}\n\x1f`
          : `\f\n0, unseen,,\n*** EOOH ***\n${each}\n\x1f`,
      ),
    ),
  mbx: (messages) =>
    join(
      `*mbx*\r\n67ebc0a000000003\r\n${'\r\n'.repeat(30)}`.padEnd(2048, '\0'),
      messages
        .map(crlf)
        .map((each, index) => [
          ` 1-Apr-2025 10:00:00 +0000,${each.length};00000000${hex(index, 4)}-${hex(index + 7, 8)}\r\n`,
          each,
        ]),
    ),
  rnews: (messages) => join(messages.map((each) => `#! rnews ${size(each)}\n${each}`)),
  dbox: (messages, metadata = '') =>
    join(
      '2 M1e C6b289912\n',
      messages.map((each) => [
        `\x01\x02N          ${hex(size(each), 16)}\n`,
        each,
        `\n\x01\x03\nR6b289912\nBSent\n${metadata}\n`,
      ]),
    ),
  postcat: (messages) =>
    join(
      messages.map((each, index) => [
        `*** ENVELOPE RECORDS hold/Q${index} ***\nsender: ann@example.org\n*** MESSAGE CONTENTS hold/Q${index} ***\n`,
        `${each}*** HEADER EXTRACTED hold/Q${index} ***\n*** MESSAGE FILE END hold/Q${index} ***\n`,
      ]),
    ),
};

export const emlx = (message, flags = 0) =>
  `${`${size(message)}`.padEnd(10)}\n${message}<?xml version="1.0"?>\n<plist><key>flags</key><integer>${flags}</integer></plist>\n`;

function tarEntry(name, content, type = '0') {
  const data = Buffer.from(content);
  const header = Buffer.alloc(512);
  header.write(name, 0, 100);
  header.write(`${data.length.toString(8).padStart(11, '0')}\0`, 124);
  header.write(`        ${type}`, 148);
  header.write('ustar\x0000', 257);
  const sum = header.reduce((total, byte) => total + byte, 0);
  header.write(`${sum.toString(8).padStart(6, '0')}\0 `, 148);
  return [header, data, Buffer.alloc(-data.length & 511)];
}

/** `files` has contents by path. */
export function tar(files) {
  const entries = Object.entries(files).map(([name, content]) => [
    name.length > 100 ? tarEntry('././@LongLink', `${name}\0`, 'L') : [],
    tarEntry(name, content),
  ]);
  return join(entries, Buffer.alloc(1024));
}

function numbers(...pairs) {
  return pairs.map(([length, value]) => {
    const bytes = Buffer.alloc(length);
    bytes.writeUIntLE(value, 0, Math.min(length, 6));
    return bytes;
  });
}

/** With `zip64`, every size and offset stands in the extra field, as it must past 4 GB. */
export function zip(files, { method = 8, flags = 0, zip64 = false } = {}) {
  const [local, central] = [[], []];
  const narrow = (value) => [4, zip64 ? 0xffffffff : value];
  let offset = 0;
  for (const [name, content] of Object.entries(files)) {
    const data = Buffer.from(content);
    const packed = method === 0 ? data : deflateRawSync(data);
    const extra = join(zip64 ? numbers([2, 1], [2, 24], [8, data.length], [8, packed.length], [8, offset]) : []);
    const common = [
      numbers([2, 45], [2, flags], [2, method], [4, 0x210000], [4, crc32(data)]),
      numbers(narrow(packed.length), narrow(data.length), [2, size(name)], [2, extra.length]),
    ];
    local.push(join('PK\x03\x04', common, name, extra, packed));
    central.push(join('PK\x01\x02', numbers([2, 45]), common, numbers([10, 0], narrow(offset)), name, extra));
    offset += local.at(-1).length;
  }
  const [count, length] = [central.length, join(central).length];
  const end64 = [
    ['PK\x06\x06', numbers([8, 44], [2, 45], [2, 45], [8, 0], [8, count], [8, count], [8, length], [8, offset])],
    ['PK\x06\x07', numbers([4, 0], [8, offset + length], [4, 1])],
  ];
  const end = ['PK\x05\x06', numbers([4, 0], [2, count], [2, count], narrow(length), narrow(offset), [2, 0])];
  return join(local, central, zip64 ? end64 : [], end);
}
