// Mail from strangers reaches nothing outside its folders, and cannot drive a terminal.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { Box, noise, readTree } from './support/box.js';
import { unpackIn } from './support/in-process.js';
import { article, attach, entity, mail, mbox, multi, partials, uuencode } from './support/mail.js';

const A = noise(300);
const MESSAGE = mail(attach('a.bin', A));

test('no write follows a link, even with -f', (t) => {
  for (const args of [[], ['-f'], ['--classic', '-f'], ['--skip-duplicates']]) {
    const box = new Box(t);
    box.put('outside/victim', 'safe');
    for (const [name, target] of Object.entries({
      dir: '',
      file: '/victim',
      'file.desc': '/victim',
      dangling: '/new',
      [`.mpack-tmp-${process.geteuid()}`]: '',
    })) {
      fs.symlinkSync(`${box.in}/outside${target}`, `${box.out}/${name}`);
    }
    const names = ['file', 'dir/victim', 'dir/sub/x', 'dangling'];
    const input = mail(multi([entity('text/plain', 'words'), ...names.map((name) => attach(name, name))]));
    const { status, lines } = box.run('munpack', args, { input });
    assert.deepEqual(
      [status, fs.readdirSync(`${box.in}/outside`), `${readTree(box.in)['outside/victim']}`],
      [0, ['victim'], 'safe'],
    );
    assert.deepEqual(
      lines.map((line) => fs.readFileSync(`${box.out}/${line.split(' ')[0]}`, 'utf8')),
      names,
    );
  }
});

test('no name leaves the folder, in any mode', (t) => {
  for (const args of [[], ['--classic'], ['-r', '.'], ['--name-template', '{name}/{stem}']]) {
    const box = new Box(t);
    const names = ['../x', `${box.in}/x`, 'a/../../x', './../x', ' ../x', '.. /x', '$$/x', '..\\x', '//x', 'a/..'];
    const input = mail(multi([...names.map((name) => attach(name, A)), entity('text/plain', uuencode('../../x', A))]));
    assert.equal(box.run('munpack', args, { input }).status, 0);
    const everything = Object.keys(readTree(box.root));
    assert.deepEqual(
      [everything.length, everything.filter((path) => !path.startsWith('out/') || path.includes('/.'))],
      [11, []],
    );
  }
});

test('no id leaves the spool, and each is a set of its own', async (t) => {
  const box = new Box(t);
  const ids = ['..', '.', '../x', '/', `${box.in}/x`, '. .', 'x'.repeat(300), '.lock-a-1-1-a', 'a', 'a~2'];
  const sets = ids.map((id) => partials(mail(attach('f', id)), 2, id));
  await unpackIn(box, Buffer.from(mbox(sets.map(([first]) => first))));
  assert.ok(Object.keys(readTree(box.root)).every((path) => /^tmp\/m-prts-tester\/[^/]+\/(1|CT|\.set)$/.test(path)));
  assert.equal(fs.readdirSync(box.spool).length, ids.length);
  await unpackIn(box, Buffer.from(mbox(sets.map(([, second]) => second))));
  assert.deepEqual(Object.values(box.files()).map(String).sort(), ids.sort());
});

test("a spool that is a link, another user's or open to others is refused", async (t) => {
  const setUps = [
    ['it is a symbolic link', (box, path) => fs.symlinkSync(box.in, path)],
    ['others can write to it', (_, path) => fs.chmodSync(fs.mkdirSync(path, { recursive: true }), 0o777)],
    ['it belongs to another user', (_, path) => fs.chownSync(fs.mkdirSync(path, { recursive: true }), 12345, 12345)],
  ].slice(0, process.geteuid() === 0 ? 3 : 2);
  for (const [reason, setUp] of setUps) {
    for (const below of ['', '/one@example.org']) {
      const box = new Box(t);
      if (below) fs.mkdirSync(box.spool, 0o700);
      setUp(box, box.spool + below);
      const { status, stderr } = await unpackIn(box, Buffer.from(partials(MESSAGE, 2)[0]));
      assert.match(stderr, new RegExp(`m-prts-tester${below}: refusing this spool.*, because ${reason}\n$`));
      assert.deepEqual(
        [status, readTree(box.in), box.run('munpack', ['--purge-pending']).status],
        [1, {}, below ? 0 : 1],
      );
    }
  }
});

test('a .partial.emlx reads nothing by name or through a link', async (t) => {
  const box = new Box(t);
  const secret = box.put('secret/2/key', 'secret');
  const stub = (name) => entity(`image/png; name="${name}"`, '', 'X-Apple-Content-Length: 9');
  const message = mail(multi([stub(secret), stub('key'), stub('../../../../secret/2/key')]));
  const input = box.put('store/Messages/7.partial.emlx', `${message.length}\n${message}`);
  fs.mkdirSync(`${box.in}/store/Attachments/7/1`, { recursive: true });
  fs.symlinkSync(secret, `${box.in}/store/Attachments/7/1/key`);
  fs.symlinkSync(`${box.in}/secret/2`, `${box.in}/store/Attachments/7/2`);
  assert.deepEqual([(await unpackIn(box, input)).status, box.names()], [2, []]);
});

test("mail's text can neither forge a line nor send an escape sequence", (t) => {
  const evil = 'x\x1b[2J\x9b\u202e\nforged (text/plain)\r';
  const word = `=?utf-8?B?${Buffer.from(evil).toString('base64')}?=`;
  const raw = evil.replace(/[\r\n]/g, '');
  const input = mbox([
    mail(attach(word, noise(2000), `image/${raw}`, `Content-MD5: ${'A'.repeat(22)}==`), { subject: word, from: raw }),
    mail(attach(word, noise(2000)), { subject: word, from: `<${raw}>` }),
    mail(entity('image/png', 'x', `Content-Transfer-Encoding: ${raw}`)),
    mail(entity(`message/partial; id*=utf-8''${encodeURIComponent(evil)}; number=1`, 'x\n')),
    article('x', uuencode(raw, A)),
  ]);
  const box = new Box(t);
  const file = box.put('m', input);
  const runs = [[], ['--list'], ['--tree'], ['--json'], ['--json', '--list']].map((args) =>
    box.run('munpack', [...args, file]),
  );
  runs.push(box.run('munpack', ['--pending']), box.run('mscrub', ['-nil0', file], { input: 'y\ny\ny\n' }));
  for (const { stdout, stderr } of runs) {
    assert.match(stdout, /forged/);
    assert.doesNotMatch(stdout + stderr, /[\0-\t\v-\x1f\x7f-\x9f\u202e]|^forged/m);
  }
});
