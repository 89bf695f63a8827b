import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { Box, noise, readTree } from './support/box.js';
import { unpackIn } from './support/in-process.js';
import {
  article,
  attach,
  cases,
  chop,
  crlf,
  entity,
  mail,
  mbox,
  multi,
  partials,
  shuffled,
  uuencode,
  uuPieces,
  yencPieces,
} from './support/mail.js';

const [A, B] = [noise(6000), noise(6001)];
const MESSAGE = mail(multi([attach('a.bin', A)]));

const together = (box, pieces, options) => unpackIn(box, box.putAll(pieces), options);

function assertDone(box, files) {
  assert.deepEqual(box.files(), files);
  assert.deepEqual(fs.readdirSync(box.spool), []);
}

describe('pieces are joined from separate runs, in any order, with duplicates', () => {
  for (const [kind, pieces] of Object.entries({
    'message/partial': partials(MESSAGE, 4),
    'message/partial with CRLF': partials(MESSAGE, 4).map(crlf),
    uuencode: uuPieces('a.bin', A, 4),
    yEnc: yencPieces('a.bin', A, 4),
    'yEnc with a total': yencPieces('a.bin', A, 4, true),
  })) {
    test(kind, async (t) => {
      const box = new Box(t);
      for (const index of [3, 0, 0, 2, 3, 1]) {
        // One kind goes through the command, to show that a set needs nothing from the process that began it.
        const { status, lines } =
          kind === 'message/partial'
            ? box.run('munpack', [], { input: pieces[index] })
            : await together(box, [pieces[index]]);
        assert.match(lines[0], new RegExp(`^Saving part ${index + 1} `));
        assert.equal(status, 0);
      }
      assertDone(box, { 'a.bin': A });
    });
  }
});

test('every subject and body form of split uuencode', async (t) => {
  const subjects = [
    '(N/3)',
    '[N/3]',
    'N/3',
    '(0N/03)',
    'N / 3',
    'N of 3',
    'part N of 3',
    'N-of-3',
    'No3',
    'Part0N/03',
    'part N (3 parts)',
    '3 parts, part N',
  ];
  const names = [
    'holiday pics u.bin',
    '[group] u.bin',
    'Fwd: u.bin',
    '- u.bin',
    'REPOST: u.bin',
    'v12i03N: u.bin',
    'v 1.2 u.bin',
  ];
  const markers = [
    'section N/3 file u.bin [ x ]',
    'section N of uuencode 5.2 of file u.bin by x',
    'POST V2.0.0 u.bin (Part N/3)',
    'File: u.bin -- part N of 3 -- x',
    '[Section: N/3 File: u.bin Encoder: x]',
    '[u.bin x - part N of 3]',
    'X-File-Name: u.bin\nX-Part: N\nX-Part-Total: 3',
  ];
  const forms = [
    ...subjects.map((form) => [`u.bin ${form}`, '']),
    ...names.map((form) => [`${form} (N/3)`, '']),
    ...markers.map((form) => ['hello', `${form}\n`]),
  ];
  const box = new Box(t);
  const bodies = chop(uuencode('u.bin', A), 3);
  const pieces = forms.flatMap(([subject, marker]) =>
    [2, 3, 1].map((number) =>
      article(subject.replaceAll('N', number), marker.replace(/N(?!ame)/, number) + bodies[number - 1]),
    ),
  );
  const { lines } = await together(box, pieces);
  assert.equal(lines.filter((line) => /^Saving part \d (of 3 )?u\.bin$/.test(line)).length, pieces.length);
  assert.deepEqual(Object.values(box.files()), Array(forms.length).fill(A));
});

test('signatures in capitals, cut lines, stripped spaces and a last piece of only the end are no trouble', async (t) => {
  const data = Buffer.concat([noise(90), Buffer.alloc(45), noise(45), Buffer.alloc(90), noise(7)]);
  for (const zero of ['`', ' ']) {
    const lines = uuencode('u.bin', data, zero)
      .split(/(?<=\n)/)
      .map((line) => line.replace(/ +\n/, '\n'));
    const bodies = [lines.slice(0, 3), lines.slice(3, 7), lines.slice(7, 8), lines.slice(8)].map((piece) =>
      piece.join(''),
    );
    bodies.splice(2, 2, bodies[2] + bodies[3]);
    const box = new Box(t);
    const wrap = (body, index) =>
      article(`u.bin (${index + 1}/3)`, `BEGIN --- CUT HERE\n${body}END --- CUT HERE\n\n-- \nMIKE\n`);
    assert.equal((await together(box, bodies.map(wrap))).status, 0);
    assertDone(box, { 'u.bin': data });
  }
});

test('capitals and rules right next to the data are not decoded', async (t) => {
  for (const zero of ['`', ' ']) {
    const box = new Box(t);
    const around = [
      ['MY PICTURE\n', 'MORE TO FOLLOW\n'],
      ['MY PICTURE\n', '--- CUT HERE 8< ---\n'],
      ['', ''],
    ];
    const pieces = chop(uuencode('a.bin', A, zero), 3).map((body, index) =>
      article(`a.bin (${index + 1}/3)`, around[(index + 2) % 3].join(body)),
    );
    assert.equal((await together(box, pieces)).status, 0);
    assertDone(box, { 'a.bin': A });
  }
});

test('a first piece of only the begin line, and a stripped last line before a last piece of only the end', async (t) => {
  const box = new Box(t);
  const data = Buffer.concat([noise(90), Buffer.alloc(40)]);
  const [begin, ...lines] = uuencode('a.bin', data, ' ')
    .replace(/ +\n/g, '\n')
    .split(/(?<=\n)/);
  const bodies = [begin, lines.slice(0, 3).join(''), lines.slice(3).join('')];
  await together(
    box,
    bodies.map((body, index) => article(`a.bin (${index + 1}/3)`, `${body}\n-- \nBo\n`)),
  );
  assertDone(box, { 'a.bin': data });
});

test('a set of which the filters want nothing stays in the spool', async (t) => {
  const box = new Box(t);
  const pieces = partials(MESSAGE, 2);
  assert.match(
    (await together(box, pieces, { filter: { include: ['*.pdf'] } })).stderr,
    /the pieces of one@example.org stay in/,
  );
  await together(box, pieces.slice(1));
  assertDone(box, { 'a.bin': A });
});

test('piece 0, or the text above the data, is the description', async (t) => {
  const [first, second] = uuPieces('a.bin', A, 2);
  for (const [pieces, description] of [
    [[article('a.bin (0/2)', 'About it.\n'), second, first], 'About it.\n'],
    [[second, first.replace('begin', '\nX-Tool: x\nAbove.\n---\nnot this\nbegin')], 'Above.\n'],
    [[second, first.replace('begin', 'X-File-Desc: Stated\nbegin')], 'Stated\n'],
  ]) {
    const box = new Box(t);
    await together(box, pieces);
    assertDone(box, { 'a.bin': A, 'a.desc': Buffer.from(description) });
  }
});

test('split BinHex', async (t) => {
  const box = new Box(t);
  const { bytes, expected } = cases().find(({ name }) => name === 'in-text/binhex');
  const lines = bytes
    .toString()
    .split(/(?<=\n)/)
    .slice(3);
  const bodies = [lines.slice(0, 4), lines.slice(4, 5), lines.slice(5)].map((piece) => piece.join(''));
  const pieces = bodies.map((body, index) =>
    article(`x.hqx (${index + 1}/3)`, `---\n${body}--- end of part ${index + 1} ---\n-- \nAB\n`),
  );
  assert.equal((await together(box, pieces.reverse())).status, 0);
  assert.deepEqual(box.names(), Object.keys(expected.files));
});

test('pieces in an mbox, and a set inside a set', async (t) => {
  const box = new Box(t);
  const [first, second] = partials(MESSAGE, 2, 'inner');
  await together(box, [mbox(shuffled([second, ...partials(first, 3, 'outer')]))]);
  assertDone(box, { 'a.bin': A });
});

test("the spool has 1.6's layout, and is private", async (t) => {
  const box = new Box(t);
  const pieces = partials(MESSAGE, 3, '<a/b c@d>');
  await together(box, pieces.slice(0, 2));
  const set = `${box.spool}/abc@d`;
  const files = readTree(set);
  assert.deepEqual(Object.keys(files).sort(), ['.set', '1', '2', 'CT']);
  assert.deepEqual([`${files.CT}`, `${files[2]}`], ['3\n', chop(MESSAGE, 3)[1]]);
  assert.deepEqual(
    [box.spool, set, `${set}/1`].map((path) => fs.statSync(path).mode & 0o777),
    [0o700, 0o700, 0o600],
  );
});

// These bytes are on users' disks. Add to this list, and never change it.
describe('stored sets are finished', () => {
  const uu = chop(uuencode('a.bin', A), 2);
  const yenc = yencPieces('a.bin', A, 2);
  for (const [kind, files, last] of [
    [
      '1.6, message/partial',
      { 'one@example.org/1': chop(MESSAGE, 2)[0], 'one@example.org/CT': '2\n' },
      partials(MESSAGE, 2)[1],
    ],
    ['1.6, uuencode', { 'a.bin/2': `${uu[1]}-- \nsig\n` }, article('a.bin (1/2)', uu[0])],
    [
      'format 1, message/partial',
      { 'ab~2/1': chop(MESSAGE, 2)[0], 'ab~2/.set': '{"version":1,"kind":"partial","id":"a b","key":""}\n' },
      partials(MESSAGE, 2, 'a b')[1],
    ],
    [
      'format 1, uuencode',
      {
        'a.bin/1': uu[0],
        'a.bin/CT': '2\n',
        'a.bin/.set': '{"version":1,"kind":"uuencode","id":"a.bin","key":"ann@example.org pics"}\n',
      },
      article('pics a.bin (2/2)', uu[1]),
    ],
    [
      'format 1, yEnc',
      {
        'a.bin/1': yenc[0].subarray(yenc[0].indexOf('=ybegin')),
        'a.bin/.set': '{"version":1,"kind":"yenc","id":"a.bin","key":"ann@example.org 6000"}\n',
      },
      yenc[1],
    ],
  ]) {
    test(kind, async (t) => {
      const box = new Box(t);
      fs.mkdirSync(`${box.spool}/${Object.keys(files)[0].split('/')[0]}`, { recursive: true, mode: 0o700 });
      for (const [name, content] of Object.entries(files)) box.put(`${box.spool}/${name}`, content);
      await together(box, [last]);
      assertDone(box, { 'a.bin': A });
    });
  }
});

describe('two posts are not spliced', () => {
  const other = mail(multi([attach('a.bin', B)]));
  const retitled = (pieces, title) => pieces.map((piece) => piece.replace('Subject: ', `Subject: ${title} `));
  for (const [kind, one, two] of [
    ['ids that clean alike', partials(MESSAGE, 2, 'x y@z'), partials(other, 2, 'x;y@z')],
    ['one name from two posters', uuPieces('a.bin', A, 2), uuPieces('a.bin', B, 2, 'bo@example.org')],
    ['one name with two totals', uuPieces('a.bin', A, 2), uuPieces('a.bin', B, 3)],
    [
      'one name under two titles',
      retitled(uuPieces('a.bin', A, 2), 'holiday'),
      retitled(uuPieces('a.bin', B, 2), 'work'),
    ],
    ['yEnc of one name and two sizes', yencPieces('a.bin', A, 2), yencPieces('a.bin', B, 2)],
  ]) {
    test(kind, async (t) => {
      const box = new Box(t);
      assert.equal((await together(box, [one[0], ...two.slice(1), one[1], two[0]])).status, 0);
      assertDone(box, { 'a.bin': A, 'a.bin.1': B });
    });
  }

  test('where they cannot be told apart, that is said and the pieces are kept', async (t) => {
    const box = new Box(t);
    const { status, stderr } = await together(box, [uuPieces('a.bin', A, 2)[0], ...uuPieces('a.bin', B, 2)]);
    assert.match(stderr, /two posts of a.bin cannot be told apart/);
    assert.deepEqual([status, box.files(), box.run('munpack', ['--pending']).lines.length], [2, { 'a.bin': B }, 2]);
  });
});

test('of two copies of a piece the whole one is kept, and a different one is reported', async (t) => {
  const box = new Box(t);
  const [first, second] = partials(MESSAGE, 2);
  const altered = second.replace(/\n[A-Za-z0-9]{4}(?=.{72}\n)/, '\n++++');
  const { status, stderr } = await together(box, [second.slice(0, -500), second, altered, first]);
  assert.match(stderr, /^munpack: warning: part 2 of one@example.org differs from the one already saved/);
  assert.equal(status, 2);
  assertDone(box, { 'a.bin': A });
});

test('a corrupt yEnc part is reported, or replaced by a sound copy', async (t) => {
  const [first, second] = yencPieces('a.bin', A, 2);
  const corrupt = Buffer.from(first).fill(0x41, 500, 504);
  const mended = new Box(t);
  assert.equal((await together(mended, [corrupt, first, second])).status, 0);
  assertDone(mended, { 'a.bin': A });
  const { status, stderr } = await together(new Box(t), [corrupt, second]);
  assert.match(stderr, /a.bin was corrupted in transit in part 1/);
  assert.equal(status, 2);
});

test('a missing TMPDIR is an error, and other inputs are still read', (t) => {
  const box = new Box(t);
  const inputs = [box.put('p', partials(MESSAGE, 2)[0]), box.put('m', MESSAGE)];
  const { status, stderr } = box.run('munpack', inputs, { env: { TMPDIR: `${box.root}/absent` } });
  assert.match(stderr, /absent\/m-prts-tester: No such file or directory\n$/);
  assert.deepEqual([status, box.files()], [1, { 'a.bin': A }]);
});

test('--pending shows each set, and --purge-pending clears the old ones or all', async (t) => {
  const box = new Box(t);
  assert.deepEqual([box.run('munpack', ['--pending']).stdout, fs.readdirSync(box.tmp)], ['', []]);
  const pieces = partials(MESSAGE, 6);
  await together(box, [pieces[1], pieces[5], mail(entity('message/partial; id=open; number=2', 'x\n'))]);
  const past = new Date(Date.now() - 3.5 * 864e5);
  fs.utimesSync(`${box.spool}/open/2`, past, past);
  const { lines } = box.run('munpack', ['--pending']);
  assert.equal(lines[0], 'open: 1 of ? pieces, 2 B, 3 days old, missing 1, 3 onwards');
  assert.match(lines[1], /^one@example.org: 2 of 6 pieces, [\d.]+ kB, \d+ seconds? old, missing 1, 3-5$/);
  assert.deepEqual(JSON.parse(box.run('munpack', ['--pending', '--json']).lines[1]).missing, [1, 3, 4, 5]);
  assert.match(box.run('munpack', ['--purge-pending=2d']).stdout, /^Purged open: .*\n$/);
  assert.deepEqual(fs.readdirSync(box.spool), ['one@example.org']);
  box.run('munpack', ['--purge-pending']);
  assertDone(box, {});
});
