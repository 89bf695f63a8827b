// Each test/mail/KIND/NAME.eml is unpacked and compared with NAME.json, with LF and with CRLF line ends.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Box } from './support/box.js';
import { unpackIn } from './support/in-process.js';
import { attach, cases, crlf, mail, multi, sha256 } from './support/mail.js';

const OPTIONS = { '-f': ['overwrite', true], '-t': ['text', true] };

describe('sample mail', () => {
  for (const { name, bytes, expected } of cases()) {
    for (const ending of expected.lineEnds === 'lf' ? ['LF'] : ['LF', 'CRLF']) {
      test(`${name} (${ending}): ${expected.about}`, async (t) => {
        const box = new Box(t);
        const input = box.put('m', ending === 'LF' ? bytes : crlf(bytes));
        const result = await unpackIn(
          box,
          input,
          Object.fromEntries((expected.args ?? []).map((flag) => OPTIONS[flag])),
        );
        const files = Object.entries(box.files()).map(([file, data]) => [
          file,
          typeof expected.files[file] === 'object' ? { size: data.length, sha256: sha256(data) } : data.toString(),
        ]);
        assert.deepEqual(Object.fromEntries(files), expected.files);
        assert.match(result.stderr, new RegExp(expected.stderr ?? '^$'));
        assert.equal(result.status, expected.status ?? 0);
      });
    }
  }
});

test('the command gives the same lines, warnings, status and files as unpackIn for all the sample mail', async (t) => {
  const [command, library] = [new Box(t), new Box(t)];
  const inputs = command.putAll(cases().map(({ bytes }) => bytes));
  const past = command.put('deep', mail(multi([multi([attach('a', 'x')], { boundary: 'in' })])));
  for (const [args, options, paths, expected] of [
    [[], {}, inputs, 2],
    [['--max-depth', '1'], { limits: { maxDepth: 1 } }, [past, `${command.in}/absent`], 1],
  ]) {
    const { status, stderr, lines } = command.run('munpack', [...args, ...paths]);
    assert.deepEqual({ status, stderr, lines }, await unpackIn(library, paths, options));
    assert.deepEqual([status, command.files()], [expected, library.files()]);
  }
});
