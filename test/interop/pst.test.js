// readpst and pffexport vouch for the files that our tests make, and Dovecot for what we make of them.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { Box, noise, ROOT, readTree } from '../support/box.js';
import { startDovecot } from '../support/dovecot.js';
import { P } from '../support/outlook-tnef.js';
import { pst, TOP } from '../support/pst.js';
import { everyKindOfItem, FILES, note, VARIANTS } from '../support/pst-samples.js';

/** Large enough for two levels of lists, where blocks have 8 KB. */
const ALL_FILES = { ...FILES, 'huge.bin': noise(17_000_000) };

const PEERS = { readpst: ['-q', '-j0', '-S'], pffexport: ['-q'] };

for (const variant of VARIANTS) {
  test(`other programs read the same files from ${variant.kind} with the encoding ${variant.encoding}`, (t) => {
    const file = pst({ ...everyKindOfItem(), Work: [note('Files', ALL_FILES)] }, variant);
    for (const [program, args] of Object.entries({ munpack: [], ...PEERS })) {
      // pffexport 20180714 garbles a compressed block with this encoding, which no .ost that we know of has.
      if (program === 'pffexport' && variant.kind === '4k' && variant.encoding === 'permute') continue;
      const box = new Box(t);
      assert.equal(box.run(program, [...args, box.put('a.pst', file)]).status, 0);
      const written = Object.entries(readTree(box.out));
      for (const [name, data] of Object.entries(ALL_FILES))
        assert.ok(written.find(([each]) => each.endsWith(name))?.[1].equals(data), `${program}: ${name}`);
    }
  });
}

function leavesOf({ childNodes, type, dispositionParameters }) {
  if (childNodes && type !== 'message/rfc822') return childNodes.flatMap(leavesOf);
  return [dispositionParameters?.filename ? `${type} ${dispositionParameters.filename}` : type];
}

test('Dovecot serves the exported Maildir, with its folders, flags, dates and parts', async (t) => {
  const box = new Box(t);
  const urgent = note('Grüße', { 'a.bin': noise(9000) }, P.int(0x0e07, 0), P.int(0x1090, 2));
  const input = box.put('a.pst', pst({ ...everyKindOfItem(), 'Büro/v1.2': [urgent] }));
  assert.equal(box.run('munpack', ['--export', 'maildir', input]).status, 0);
  const server = await startDovecot(t, { maildir: box.out });
  const folders = ['Büro', 'Büro/v1_2', 'Contacts', 'Inbox', 'Inbox/Plans'].map((name) => `${TOP}/${name}`);
  assert.deepEqual(await server.folders(), ['INBOX', TOP, ...folders]);

  const query = { envelope: true, bodyStructure: true, internalDate: true, bodyParts: ['2'] };
  const [row] = await server.fetch(folders[1], query);
  assert.deepEqual(await server.flags(folders[1]), { 1: '\\Flagged' });
  assert.deepEqual(await server.flags(folders[3]), { 1: '\\Seen', 2: '\\Seen' });
  const { subject, from, to, cc, date } = row.envelope;
  assert.deepEqual(
    [subject, ...[from, to, cc].map(([{ address }]) => address), date, row.internalDate],
    [
      'Grüße',
      'ada@example.org',
      'bo@example.org',
      'cy@example.org',
      new Date('2024-03-04T10:00Z'),
      new Date('2024-03-04T10:05Z'),
    ],
  );
  assert.deepEqual(Buffer.from(`${row.bodyParts.get('2')}`, 'base64'), noise(9000));

  const parts = [];
  for (const folder of folders.slice(2))
    for (const { bodyStructure } of await server.fetch(folder, query))
      parts.push(leavesOf(bodyStructure).slice(1).join(', '));
  assert.deepEqual(parts.sort(), [
    'application/octet-stream a.bin, application/octet-stream b.bin',
    'message/rfc822 Inner.eml, application/octet-stream packed.txt',
    'text/calendar File 1_2 of the returns.ics',
    'text/calendar Planning.ics',
    'text/vcard Choir.vcf',
    'text/vcard Dr Zoë Ng.vcf, application/octet-stream ContactPicture.jpg',
  ]);
});

const PUBLIC = path.join(ROOT, '../shared/outlook');

test('public archives have the items and folders that other readers find', { skip: !fs.existsSync(PUBLIC) }, (t) => {
  const { cases } = JSON.parse(fs.readFileSync(`${PUBLIC}/expected.json`, 'utf8'));
  for (const { id, inputs, messages, folders } of cases) {
    const box = new Box(t);
    assert.equal(box.run('munpack', ['--export', 'eml', path.join(PUBLIC, inputs[0])]).status, 0, id);
    const places = Object.keys(box.files()).map((name) => path.dirname(name));
    if (messages !== null) assert.equal(places.length, messages, id);
    for (const [folder, count] of Object.entries(folders))
      assert.equal(places.filter((place) => place === folder).length, count, `${id}: ${folder}`);
  }
});
