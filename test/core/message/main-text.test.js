// The text that a reader sees. `mainTexts` and the tree must agree on it.
import assert from 'node:assert/strict';
import { text as textOf } from 'node:stream/consumers';
import { test } from 'node:test';
import { mainTexts, parse } from 'mpack-mime';
import '../../support/isolate.js';
import { attach, entity, mail, multi } from '../../support/mail.js';
import { msg } from '../../support/outlook-msg.js';
import { compressedRtf, P, tnef } from '../../support/outlook-tnef.js';

const plain = (text, ...fields) => entity('text/plain', text, ...fields);
const html = (text) => entity('text/html', text);
const alternative = (...parts) => multi(parts, { boundary: 'alt', subtype: 'alternative' });
const PICTURE = attach('p.png', 'x', 'image/png');
const rtf = (text) => [compressedRtf(`{\\rtf1\\ansi ${text}}`)];

async function streamed(input) {
  for await (const { text } of mainTexts(Buffer.from(input))) return await textOf(text);
  return undefined;
}

test('all the text that a reader would see is given, in order', async () => {
  const cyrillic = Buffer.from('<meta charset="windows-1251">\xcf\xf0\xe8', 'latin1');
  for (const [content, expected] of [
    [multi([plain('One.'), PICTURE, plain('Two.\n')]), 'One.\nTwo.\n'],
    [multi([html('<p>All.</p>'), plain('-- \nfooter')]), '<p>All.</p>\n-- \nfooter'],
    [multi([alternative(plain('Plain.'), html('<p>')), plain('Footer.')]), 'Plain.\nFooter.'],
    [alternative(plain(' \n'), multi([html('<p>1'), PICTURE, html('<p>2')])), '<p>1\n<p>2'],
    [multi([entity('text/plain; name=text_0.txt', 'Look.'), entity('text/plain; name=log', 'no')]), 'Look.'],
    [
      multi([
        plain('One.'),
        plain('Two.', 'Content-Disposition: inline; filename=t'),
        plain('no', 'Content-Disposition: attachment'),
      ]),
      'One.\nTwo.',
    ],
    [multi([plain('Own.'), entity('message/rfc822', mail(plain('no'))), entity('text/css', 'no')]), 'Own.'],
    [
      entity('text/plain; format=flowed; delsp=yes', 'a/ver \ny/long\n> q \n> r\n>> s \n-- \n From\n'),
      'a/very/long\n> qr\n>> s\n-- \nFrom\n',
    ],
    [entity('text/plain; format=Flowed', 'one \ntwo\n'), 'one two\n'],
    [attach('', cyrillic, 'text/html'), '<meta charset="windows-1251">При'],
    [attach('', '<meta charset=koi8-r>é', 'text/html; charset=utf-8'), '<meta charset=koi8-r>é'],
    [entity('text/plain; charset=iso-8859-1', 'Grüße'), 'Grüße'],
    [entity('text/plain; charset=iso-2022-jp', '明日'), '明日'],
    [entity('text/rtf', '{\\rtf1 one\\par two}'), 'one\ntwo'],
  ]) {
    assert.equal(await streamed(mail(content)), expected, content);
    assert.equal(await (await parse(Buffer.from(mail(content)))).mainText(), expected, content);
  }
});

test("Outlook's text is given once, and never as RTF", async () => {
  const winmail = attach('winmail.dat', tnef({ properties: [P.text(0x1000, 'Inside.'), ...rtf('Inside.')] }));
  const source = `{\\fonttbl{\\f1\\cpg1251 X;}}{\\headerr no}{\\footerf no}a\\page b\\emspace c{\\v no}\\nestcell \\f1 \\'e4`;
  for (const [input, expected] of [
    [mail(multi([plain('Outside.'), winmail])), 'Outside.'],
    [mail(multi([plain('\n'), winmail])), 'Inside.'],
    [mail(multi([plain('Own.'), attach('f.msg', msg({ properties: [P.text(0x1000, 'no')] }))])), 'Own.'],
    [msg({ properties: [P.text(0x1000, 'Text.'), P.binary(0x1013, Buffer.from('<p>'))] }), 'Text.'],
    [msg({ properties: rtf('\\par') }), '\n'],
    [tnef({ properties: rtf(source) }), 'a\nb c\tд'],
    [msg({ properties: rtf('\\fromhtml1 {\\*\\htmltag <li>}{\\pntext *\\tab}one') }), '<li>one'],
  ]) {
    assert.equal(await streamed(input), expected);
  }
});
