export function looksBinary(start: Buffer): boolean {
  return /[\0-\x08\x0e-\x1a]/.test(start.toString('latin1', 0, 512));
}

/** What a file is, with advice, if it is surely of a kind that holds no mail that we can read. */
export async function identifyNonMail(start: Buffer): Promise<string | undefined> {
  const magic = start.toString('latin1', 0, 8);
  if (magic.startsWith('!BDN')) return 'an Outlook .pst or .ost store; convert it to mbox first, with readpst for one';
  if (magic.startsWith('\xcf\xad\x12\xfe')) return 'an Outlook Express .dbx store; convert it to mbox first';
  if (magic.startsWith('%PDF-')) return 'a PDF document';
  if (magic.startsWith('{\\rtf')) return 'an RTF document';
  if (magic.startsWith('PK\x03\x04')) return 'a zip archive, or a document built on one; unzip it first';
  if (!looksBinary(start)) return undefined;
  const { fileTypeFromBuffer } = await import('file-type');
  const found = await fileTypeFromBuffer(start).catch(() => undefined);
  return found && `a .${found.ext} file (${found.mime})`;
}
