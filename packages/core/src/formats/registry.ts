import { startsWith } from '../bytes/search.js';
import { APPLE_SINGLE } from './apple.js';
import type { Container } from './format.js';

const SIGNED_DATA = Buffer.from('06092a864886f70d010702', 'hex');

const CONTAINERS: Container[] = [
  APPLE_SINGLE,
  {
    type: 'application/pkcs7-mime',
    matches: (start) => startsWith(start, [0x30]) && start.subarray(0, 20).includes(SIGNED_DATA),
    load: async () => (await import('./signed-data.js')).signedDataOpener,
  },
  {
    type: 'application/ms-tnef',
    matches: (start) => startsWith(start, [0x78, 0x9f, 0x3e, 0x22]),
    load: async () => (await import('./outlook/openers.js')).tnefOpener,
  },
  {
    type: 'application/vnd.ms-outlook',
    matches: (start) => startsWith(start, [0xd0, 0xcf, 0x11, 0xe0, 0xa1, 0xb1, 0x1a, 0xe1]),
    lookalike: 'a compound file with no message in it, such as a Word or Excel document',
    load: async () => (await import('./outlook/openers.js')).msgOpener,
  },
];

/** Containers are known by their signatures, since their labels are so often wrong. */
export function containerFor(start: Buffer): Container | undefined {
  return CONTAINERS.find((container) => container.matches(start));
}

const ENVELOPED_DATA = /06092a864886f70d010703|060b2a864886f70d0109100117/;

export function isEncrypted(start: Buffer, type: string): boolean {
  if (start[0] === 0x30) return ENVELOPED_DATA.test(start.toString('hex', 0, 20));
  return start[0] === 0x2d && type !== 'text/html' && start.includes('-----BEGIN PGP MESSAGE-----');
}
