// Each test/mail/KIND/NAME.eml is unpacked and compared with NAME.json, with LF and with CRLF line ends.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Box } from '../../support/box.js';
import { unpackIn } from '../../support/in-process.js';
import { cases, crlf, sha256 } from '../../support/mail.js';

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
