import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import * as library from 'mpack-mime';
import { Box, ROOT } from '../support/box.js';

const read = (path) => fs.readFileSync(`${ROOT}/${path}`, 'utf8');
const manifest = JSON.parse(read('package.json'));

/** Each option as `-s --subject ARG`. */
function optionsInHelp(help) {
  const lines = [...help.matchAll(/^ {2,6}((?:-[\w?-]+,? ?)+)(\[?=| ?[<[])?/gm)];
  return lines
    .map(([, flags, argument]) => [...flags.match(/-[\w?-]+/g), ...(argument ? ['ARG'] : [])].join(' '))
    .sort();
}

function optionsInManual(page) {
  const items = page.match(/^\.It Fl .*/gm);
  return items
    .map((item) =>
      [...[...item.matchAll(/Fl (\S+)/g)].map(([, flag]) => `-${flag}`), ...(/ Ar /.test(item) ? ['ARG'] : [])].join(
        ' ',
      ),
    )
    .sort();
}

for (const command of Object.keys(manifest.bin)) {
  test(`${command} --help, its man page and its completions have the same options`, (t) => {
    const { stdout, status } = new Box(t).run(command, ['--help']);
    assert.ok(manifest.man.includes(`man/${command}.1`) && status === 0);
    assert.deepEqual(optionsInHelp(stdout), optionsInManual(read(`man/${command}.1`)));
    const completed = read(`dist/completions/zsh/_${command}`).match(/(?<=^ {2}'\*)-[\w?-]+/gm);
    assert.deepEqual(
      completed.sort(),
      optionsInHelp(stdout)
        .join(' ')
        .match(/-[\w?-]+/g)
        .sort(),
    );
  });

  test(`${command} --version`, (t) => {
    const { stdout, stderr } = new Box(t).run(command, ['--version']);
    assert.equal(stdout + stderr, `${command} (mpack-mime) ${manifest.version}\n`);
  });
}

test('the API page names everything that the library exports', () => {
  const page = read('docs/api.md');
  assert.deepEqual(
    Object.keys(library).filter((name) => !new RegExp(`\`${name}[\`(]`).test(page)),
    [],
  );
});
