import { noise } from './box.js';
import { CONTACT, DISTRIBUTION_LIST, recipient, TASK, WEEKLY_MEETING } from './outlook-items.js';
import { packageStreams } from './outlook-msg.js';
import { P } from './outlook-tnef.js';
import { ENCODINGS, KINDS } from './pst-file.js';

/** The options for every kind of file. */
export const VARIANTS = Object.keys(KINDS).flatMap((kind) =>
  Object.keys(ENCODINGS).map((encoding) => ({ kind, encoding })),
);

/** Mail with `files`, by name. Its blocks have the subject in their roles. */
export function note(subject, files = {}, ...more) {
  return {
    label: subject,
    properties: [
      P.text(0x37, `\x01\x01${subject}`),
      P.text(0x42, 'Ada'),
      P.text(0x5d02, 'ada@example.org'),
      P.time(0x39, '2024-03-04T10:00Z'),
      P.time(0x0e06, '2024-03-04T10:05Z'),
      P.text(0x1000, `About ${subject}`),
      ...more,
    ],
    recipients: [recipient('Bo', 'bo@example.org', 1), recipient('Cy', 'cy@example.org', 2)],
    attachments: Object.entries(files).map(([name, data]) => ({ name, data })),
  };
}

/** On the heap, in one block, in several, and one that compresses. */
export const FILES = {
  'small.bin': noise(100),
  'medium.bin': noise(5000),
  'large.bin': noise(70_001),
  'sparse.bin': Buffer.alloc(140_000, 'sparse\0'),
};

const NESTED = {
  ...note('Nested'),
  attachments: [
    { message: note('Inner', { 'inner.bin': noise(9000) }) },
    { name: 'Object', object: packageStreams('packed.txt', 'packed') },
  ],
};

/** Small, and with something for every part of the reader. */
export function everyKindOfItem() {
  return {
    Inbox: [note('Files', { 'a.bin': noise(100), 'b.bin': noise(9000) }), NESTED],
    'Inbox/Plans': [WEEKLY_MEETING, TASK],
    Contacts: [CONTACT, DISTRIBUTION_LIST],
  };
}
