// Senders, dates and flags: right or absent.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'mpack-mime';
import '../../support/isolate.js';
import { article, FROM_LINE } from '../../support/mail.js';
import { msg } from '../../support/outlook-msg.js';
import { P } from '../../support/outlook-tnef.js';
import { emlx, STORES } from '../../support/stores.js';

async function messageOf(input) {
  let last;
  for await (last of inspect(typeof input === 'string' ? Buffer.from(input) : input));
  return last.message;
}

test('the sender is an address, or absent', async () => {
  for (const [field, address] of Object.entries({
    'ann at example.org (Ann)': 'ann@example.org',
    'Ann <ann at example.org>': 'ann@example.org',
    '"bo@example.org" <ann@example.org>': 'ann@example.org',
    '=?utf-8?q?Ann_=3Cann=40example.org=3E?=': 'ann@example.org',
    'Ann [mailto:ann@example.org]': 'ann@example.org',
    'ann at example.org (B, Ann (X))': 'ann@example.org',
    'Sales:ann@example.org;': 'ann@example.org',
    'root (Cron Daemon)': 'root',
    'Ann Smith': undefined,
    'Ann at work': undefined,
    '<Saved by a browser>': undefined,
    'Ann <>': undefined,
    'Ann </O=ORG/OU=UNIT/CN=RECIPIENTS/CN=ANN>': undefined,
    'Ann <IMCEAEX-_O=ORG_CN=ANN@example.org>': undefined,
  })) {
    assert.equal((await messageOf(article('x', 'y', field))).from, address, field);
  }
});

test('the date is read in the one way that it can be, or is absent', async () => {
  for (const [field, date] of Object.entries({
    'Tue, 4 Mar 2025 10:20:30 -0330 (NST)': '2025-03-04T13:50:30',
    '4 Mar 2025 10:00:00 +-0500': '2025-03-04T15:00:00',
    '4 Mar 2025 10:00:00 Pacific Standard Time': '2025-03-04T18:00:00',
    '4 Mar 2025 10:00:00 Europe/Berlin': undefined,
    '2024/01/02 下午 03:00:00': '2024-01-02T15:00:00',
    '1 marraskuuta 2024': '2024-11-01T00:00:00',
    '4 Mar 97 10:20 EST': '1997-03-04T15:20:00',
    'Tue Mar  4 10:20:30 CET 2025': '2025-03-04T09:20:30',
    'Tue Mar 04 2025 10:20:30 GMT+0100': '2025-03-04T09:20:30',
    '2025-03-04T10:20:30.5+02:00': '2025-03-04T08:20:30',
    'Tuesday, March 4, 2025 12:20 AM': '2025-03-04T00:20:00',
    '04-Mar-2025 10:20:30 +0000': '2025-03-04T10:20:30',
    'Do, 17 Okt 2024 15:00:00 +0200': '2024-10-17T13:00:00',
    'mar, 5 ago 2025 10:00:00 +0000': '2025-08-05T10:00:00',
    'Mon, 11 03 2024 05:25:04': '2024-03-11T05:25:04',
    '11.03.2024 05:25': '2024-03-11T05:25:00',
    '3/25/2024 1:05:00 PM': '2024-03-25T13:05:00',
    '11/03/2024 05:25': undefined,
    '31 Feb 2024 05:25 +0000': undefined,
    'Version 2 of 2024': undefined,
  })) {
    assert.equal((await messageOf(`Date: ${field}\n\nx`)).date?.toISOString().slice(0, 19), date, field);
  }
});

test('without a date that can be read, the earliest stamp or the From line gives it', async () => {
  const received = (time) => `Received: by a; Tue, 4 Mar 2025 ${time} +0000\n`;
  const dateOf = async (input) => (await messageOf(input)).date.toISOString();
  assert.equal(
    await dateOf(`${FROM_LINE}${received('12:00')}${received('11:00')}Date: soon\n\nx`),
    '2025-03-04T11:00:00.000Z',
  );
  assert.equal(await dateOf(`${FROM_LINE}Date: 11/03/2024\n\nx`), '2025-03-04T10:00:00.000Z');
});

test("an Outlook message's sender is an Internet address, from wherever it has one", async () => {
  const exchange = [P.text(0x42, 'Ann'), P.text(0x65, '/O=ORG/CN=ANN')];
  for (const [properties, address] of [
    [
      [P.text(0x42, 'bo@example.org'), P.text(0xc1a, 'bo@example.org'), P.text(0xc1f, 'ann@example.org')],
      'ann@example.org',
    ],
    [
      [...exchange, P.text(0x7d, 'Microsoft Mail Internet Headers Version 2.0\r\nFrom: A <ann@example.org>\r\n')],
      'ann@example.org',
    ],
    [[...exchange, P.text(0x3ffa, 'Ann'), P.text(0x5d0b, 'ann@example.org')], 'ann@example.org'],
    [[...exchange, P.text(0x3ffa, 'Bo'), P.text(0x5d0b, 'bo@example.org')], undefined],
  ]) {
    assert.equal((await messageOf(msg({ properties: [...properties, P.text(0x1000, 'x')] }))).from, address);
  }
});

test('flags come from wherever the store keeps them', async () => {
  const plain = article('x', 'y\n');
  for (const [input, flags] of [
    [`${FROM_LINE}X-Mozilla-Status: 0009\n${plain}`, ['seen', 'deleted']],
    [`${FROM_LINE}Status: RO\nX-Status: AF\n${plain}`, ['seen', 'answered', 'flagged']],
    [`${FROM_LINE}X-Gmail-Labels: Inbox,Starred,Unread\n${plain}`, ['flagged']],
    [emlx(plain, 17), ['seen', 'flagged']],
    [STORES.Babyl([plain]), ['seen', 'answered']],
    [STORES.mbx([plain, plain, plain]), ['deleted']],
  ]) {
    assert.deepEqual((await messageOf(input)).flags, flags);
  }
});
