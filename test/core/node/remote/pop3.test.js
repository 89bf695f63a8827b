import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import fc from 'fast-check';
import { exportTo } from 'mpack-mime';
import { readText } from '../../../../build/internals.js';
import { Box, noise, until } from '../../../support/box.js';
import { attach, crlf, mail, multi } from '../../../support/mail.js';
import { atFirst, PASSWORD, pop3Server, scan, scans } from '../../../support/mail-stores.js';
import { take, watch } from '../../../support/remote.js';

const THREE = ['f1.bin', 'f2.bin', 'f3.bin'];
const ids = (server) => server.messages.map(({ id }) => id);

describe('POP3', { concurrency: true }, () => {
  test('the text is the same wherever the packets are cut', async () => {
    const texts = fc.array(fc.constantFrom('.', '..', '\r\n', '\n', '\r', 'a', '\xff', '\0', '\r\n.\r\n'));
    const property = fc.asyncProperty(texts, fc.integer({ min: 1, max: 9 }), async (bits, packet) => {
      const text = `${bits.join('')}\r\n`;
      const sent = Buffer.from(`${text.replace(/(^|\n)\./g, '$1..')}.\r\n+OK next`, 'latin1');
      let [start, end, got] = [0, 0, ''];
      const wire = {
        async peek(count) {
          while (end - start < count) end += packet;
          return sent.subarray(start, end);
        },
        take(count) {
          start += count;
          return sent.subarray(start - count, start);
        },
      };
      await readText(wire, (bytes) => {
        got += bytes.toString('latin1');
      });
      assert.deepEqual([got, `${sent.subarray(start)}`], [text, '+OK next']);
    });
    await fc.assert(property, { numRuns: 500 });
  });

  test('an export has the bytes that the server has', async (t) => {
    const text = 'Subject: x\r\n\r\n.\r\n..two\r\n\xe9\xff\0 lone\rCR\r\n.\r\n';
    const [box, server] = [new Box(t), await pop3Server(t, [{ id: 'a', text }])];
    await exportTo(server.url, box.out, { format: 'eml', remote: { password: PASSWORD } });
    assert.deepEqual(Object.values(box.files()), [Buffer.from(text, 'latin1')]);
    assert.deepEqual(server.commands.slice(-2), ['RSET', 'QUIT']);
  });

  test('commands are pipelined where the server allows it', async (t) => {
    const server = await pop3Server(t, scans(3));
    let answered = 0;
    // A client that waits for each reply would never get one.
    server.answer = (command, { send }) => {
      if (!command.startsWith('RETR')) return undefined;
      if (++answered === 3) for (const { text } of server.messages) send(`+OK\r\n${text}.\r\n`);
      return 'stall';
    };
    assert.deepEqual((await take(new Box(t), server.url, { timeoutMs: 20_000 })).files, THREE);
  });

  test('a server with no extensions is read, but cannot say what is new', async (t) => {
    const server = await pop3Server(t, [scan(1), scan(2, { from: 'bob@example.org' })], []);
    assert.deepEqual((await take(new Box(t), server.url, {}, { filter: { from: 'bob' } })).files, ['f2.bin']);
    assert.match((await take(new Box(t), server.url, { onlyNew: true })).errors[0], /no lasting ids/);
  });

  test('after a dropped line, messages are found by their UIDL and not by their old numbers', async (t) => {
    const large = noise(4_000_000);
    const [box, server] = [new Box(t), await pop3Server(t, [scan(1), mail(multi([attach('large', large)])), scan(3)])];
    server.answer = atFirst(/^RETR 2/, (_, { send }) => {
      send(`+OK\r\n${server.messages[1].text.slice(0, 100_000)}`);
      server.messages.unshift({ id: 'other', text: `${crlf(scan(9))}` });
      return 'drop';
    });
    const { files, errors } = await take(box, server.url, { afterwards: 'delete' });
    assert.deepEqual([files, errors, ids(server)], [['f1.bin', 'large', 'f3.bin'], [], ['other']]);
    assert.ok(box.files().large.equals(large));
  });

  test('one refused message costs no other, is not deleted, and is tried again', async (t) => {
    const [box, server] = [new Box(t), await pop3Server(t, scans(3))];
    const remote = { onlyNew: true, afterwards: 'delete' };
    server.answer = atFirst(/^RETR 2/, '-ERR cannot open it', 2);
    const { errors } = await take(box, server.url, remote);
    assert.deepEqual([errors, ids(server)], [[`${server.url}, message 2: cannot open it`], ['u2']]);
    await take(box, server.url, remote);
    assert.deepEqual([box.names(), ids(server)], [THREE, []]);
  });

  test('deletions that a lost line has undone are made again', async (t) => {
    const server = await pop3Server(t, scans(2));
    server.answer = atFirst(/^QUIT/, 'drop');
    const { errors } = await take(new Box(t), server.url, { afterwards: 'delete' });
    assert.deepEqual([errors, ids(server)], [[], []]);
  });

  test('of two messages with one UIDL, the other is not deleted when the answer to QUIT is lost', async (t) => {
    const texts = [scan(1), scan(2, { from: 'bob@example.org' })].map((text) => ({
      id: 'same',
      text: `${crlf(text)}`,
    }));
    const server = await pop3Server(t, texts);
    server.answer = atFirst(/^QUIT/, () => server.messages.shift() && 'drop');
    await take(new Box(t), server.url, { afterwards: 'delete' }, { filter: { from: 'ann@' } });
    assert.deepEqual(server.messages, [texts[1]]);
  });

  test('an empty reply finishes no message, and an empty list doubles no file', async (t) => {
    const [box, server] = [new Box(t), await pop3Server(t, scans(1))];
    const run = () => take(box, server.url, { onlyNew: true });
    server.answer = atFirst(/^RETR/, '+OK\r\n.', 2);
    assert.match((await run()).errors[0], /message 1: the server gives this message as empty/);
    await run();
    server.answer = atFirst(/^LIST/, '+OK\r\n.');
    await run();
    await run();
    assert.deepEqual(box.names(), ['f1.bin']);
  });

  test('without TOP, mail that does not match is fetched once', async (t) => {
    const [box, server] = [new Box(t), await pop3Server(t, scans(1), ['UIDL'])];
    for (const _ of [1, 2]) await take(box, server.url, { onlyNew: true }, { filter: { from: 'bob' } });
    assert.equal(server.commands.filter((each) => each.startsWith('RETR')).length, 1);
  });

  test('a watch polls, and takes each message once', async (t) => {
    const [box, server] = [new Box(t), await pop3Server(t, scans(1))];
    const run = watch(t, box, server.url, { pollMs: 20 });
    await until(() => server.connections > 2);
    server.messages.push({ id: 'later', text: `${crlf(scan(2))}` });
    await until(() => run.files.length === 2);
    await run.stop();
    assert.deepEqual([box.names(), run.errors], [['f1.bin', 'f2.bin'], []]);
  });

  test('what POP3 cannot do is refused', async (t) => {
    const [box, server] = [new Box(t), await pop3Server(t, scans(1))];
    assert.match((await take(box, server.url, { afterwards: 'seen' })).errors[0], /can delete a message, but not mark/);
    assert.match((await take(box, `${server.url}/Sent`)).errors[0], /no such folder; the folders are INBOX$/);
    assert.match((await take(box, server.url, { password: 'wrong' })).errors[0], /: \[AUTH\] Invalid credentials$/);
  });
});
