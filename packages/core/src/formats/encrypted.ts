const ENVELOPED_DATA = /06092a864886f70d010703|060b2a864886f70d0109100117/;

/** Whether a file's first bytes are those of S/MIME or PGP encryption. */
export function isEncrypted(start: Buffer, type: string): boolean {
  if (start[0] === 0x30) return ENVELOPED_DATA.test(start.toString('hex', 0, 20));
  return start[0] === 0x2d && type !== 'text/html' && start.includes('-----BEGIN PGP MESSAGE-----');
}
