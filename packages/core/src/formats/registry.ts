// The formats in which a file can hold other files. Most are known by their signatures, since labels are so often
// wrong. The code for each is loaded when it is first met, and plain mail needs none.

import { startsWith } from '../bytes/search.js';
import { APPLE_SINGLE } from './apple.js';
import { SAVED_MESSAGE, UNLABELLED_MESSAGE } from './attached-message.js';
import type { Format } from './format.js';
import { ENCODED_FILE, LABELLED_BINHEX, LABELLED_YENC } from './inline/encoded-file.js';

const SIGNED_DATA_ID = Buffer.from('06092a864886f70d010702', 'hex');

export const SIGNED_DATA: Format = {
  matches: ({ type, name = '' }, start) =>
    start[0] === 0x30 &&
    start.subarray(0, 20).includes(SIGNED_DATA_ID) &&
    // A detached signature or a bundle of certificates starts in the same way, and has nothing in it.
    !/pkcs7-signature$/i.test(type) &&
    !/\.p7[sbc]$/i.test(name),
  // On a document such as contract.pdf.p7m, the signature is what the sender meant to give.
  isWrapper: ({ name = 'smime.p7m' }) => /^smime\.p7m$/i.test(name),
  async *open(...args) {
    yield* (await import('./signed-data.js')).openSignedData(...args);
  },
};

export const TNEF: Format = {
  matches: (_, start) => startsWith(start, [0x78, 0x9f, 0x3e, 0x22]),
  isWrapper: () => true,
  async *open(...args) {
    yield* (await import('./outlook/items.js')).openTnef(...args);
  },
};

const OUTLOOK_MESSAGE: Format = {
  matches: (_, start) => startsWith(start, [0xd0, 0xcf, 0x11, 0xe0, 0xa1, 0xb1, 0x1a, 0xe1]),
  async *open(...args) {
    yield* (await import('./outlook/items.js')).openMsg(...args);
  },
};

/** The first that matches a file opens it. */
export const FORMATS: readonly Format[] = [
  LABELLED_BINHEX,
  LABELLED_YENC,
  APPLE_SINGLE,
  SIGNED_DATA,
  TNEF,
  OUTLOOK_MESSAGE,
  SAVED_MESSAGE,
  ENCODED_FILE,
  UNLABELLED_MESSAGE,
];
