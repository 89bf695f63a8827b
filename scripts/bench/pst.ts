// Makes Outlook archives with the tests' writer, whose files readpst and pffexport read too.
import assert from 'node:assert/strict';
import { readdirSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileChunks, hashOf, noise } from './inputs.js';
import type { Contender } from './measure.js';

const load = <T>(name: string): Promise<T> => import(resolve('test/support', name));
const { writePst } = await load<{ writePst(path: string, folders: object): string }>('pst.js');
const { note } = await load<{ note(subject: string, files: object, ...more: object[]): object }>('pst-samples.js');
const { P } = await load<{ P: { text(id: number, text: string): object } }>('outlook-tnef.js');

const FOLDERS = 10;
/** Of the attachment of each message in turn. Half have none. */
const SIZES = [0, 3000, 0, 20_000, 0, 47_000, 0, 130_000, 0, 700_000];
const BODY = P.text(0x1000, 'The minutes of the meeting are attached, with what was agreed.\r\n'.repeat(40));
/** Outlook gives each message dozens that are of no use to us. */
const OTHERS = Array.from({ length: 40 }, (_, index) => P.text(0x6800 + index, 'of no use'));

function sizeOf(index: number): number {
  return SIZES[index % SIZES.length];
}

/** About 100 KB for each message. */
export function archive(path: string, count: number): string {
  const messages = Array.from({ length: count }, (_, index) =>
    note(
      `Minutes ${index}`,
      sizeOf(index) ? { [`file${index}.bin`]: noise(sizeOf(index), index) } : {},
      BODY,
      ...OTHERS,
    ),
  );
  const perFolder = count / FOLDERS;
  const folders = Array.from({ length: FOLDERS }, (_, at) => [`Year ${at}`, messages.splice(0, perFolder)]);
  return writePst(path, Object.fromEntries(folders));
}

function filesIn(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name));
}

/** Each program has its own folders, and its own prefix to a name. */
export function holdsAttachments(count: number): Contender['check'] {
  return (folder) => {
    const paths = new Map(filesIn(folder).map((path) => [/file(\d+)\.bin$/.exec(path)?.[1], path]));
    for (let index = 0; index < count; index++) {
      if (sizeOf(index) === 0) continue;
      const digest = hashOf(fileChunks(paths.get(`${index}`) ?? `file${index}.bin`)).digest('hex');
      assert.equal(digest, hashOf(noise(sizeOf(index), index)).digest('hex'));
    }
  };
}

export function holdsMailboxes(count: number): Contender['check'] {
  return (folder) => {
    const size = filesIn(folder)
      .filter((path) => path.endsWith('mbox'))
      .reduce((sum, path) => sum + statSync(path).size, 0);
    const attached = SIZES.reduce((sum, each) => sum + each) * (count / SIZES.length);
    assert.ok(size > (attached * 4) / 3, 'the mailboxes are too small to hold all the mail');
  };
}
