// The completions, in the real shells. bash and zsh complete only at a terminal, so there the keys are typed.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { Box, ROOT, until } from '../support/box.js';

const FOLDER = `${ROOT}/dist/completions`;
const CASES = [
  ['munpack --skip-d', '--skip-duplicates'],
  ['munpack --export mai', 'maildir'],
  ['munpack --export=mai', '--export=maildir'],
  ['munpack -C le', 'letters'],
  ['munpack --tidy lea', 'leaflet.eml'],
  ['mpack --attach lea', 'leaflet.eml'],
  ['mscrub --inter', '--interactive'],
  ['tnef --number-b', '--number-backups'],
];

function boxWithFiles(t) {
  const box = new Box(t);
  fs.mkdirSync(`${box.out}/letters`);
  fs.writeFileSync(`${box.out}/leaflet.eml`, '');
  return box;
}

for (const [shell, setUp] of [
  ['bash --norc', `for f in ${FOLDER}/bash/*; do . "$f"; done`],
  ['zsh -f', `fpath=(${FOLDER}/zsh $fpath); autoload compinit; compinit -u -D; bindkey -e`],
]) {
  test(shell, async (t) => {
    const box = boxWithFiles(t);
    const { child, done } = box.start('script', ['-qc', shell, '/dev/null'], { env: { TERM: 'vt100' } });
    t.after(() => child.kill());
    child.stdin.write(`${setUp}; touch ../ready\r`);
    await until(() => fs.existsSync(`${box.root}/ready`));
    for (const [index, [typed, expected]] of CASES.entries()) {
      const file = `${box.root}/line${index}`;
      // After the tab, go to the line's start and make an echo of it.
      child.stdin.write(`${typed}\t\x01echo \x05 > ${file}\r`);
      await until(() => fs.existsSync(file) && fs.statSync(file).size > 0);
      assert.equal(fs.readFileSync(file, 'utf8').trim().replace(/\/$/, '').split(' ').at(-1), expected, typed);
    }
    child.stdin.write('exit\r');
    await done;
  });
}

test('fish', (t) => {
  const box = boxWithFiles(t);
  for (const [typed, expected] of CASES) {
    const { lines, stderr } = box.run('fish', ['-c', `set fish_complete_path ${FOLDER}/fish; complete -C '${typed}'`]);
    assert.deepEqual([stderr, lines.map((line) => line.replace(/\/?(\t.*)?$/, ''))], ['', [expected]], typed);
  }
});
