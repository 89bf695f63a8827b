// The Internet header of an Outlook message: the one that it arrived with, completed from its properties.

import { formatAddress } from '../../../headers/addresses.js';
import { encodeText, encodeWords, field, isPrintableAscii, oneLine, quoted } from '../../../headers/encode.js';
import type { Field } from '../../../headers/fields.js';
import { attempt } from '../cursor.js';
import type { Message } from '../mapi/message.js';
import { sentDateOf, subjectOf } from '../mapi/message.js';
import type { Person } from '../mapi/people.js';
import { authorOf, internetAddress, recipientOf, transportHeaderOf } from '../mapi/people.js';
import { Tag } from '../mapi/tags.js';

/** These describe the body as it was sent, which Outlook did not keep. */
const OF_THE_OLD_BODY = /^(content-(?!language)|mime-version$|x-ms-tnef-correlator$)/;
const DOT_ATOM = /^[\w!#$%&'*+/=?^`{|}~-]+(\.[\w!#$%&'*+/=?^`{|}~-]+)*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*$/;
/** By the recipient's type, from 1. */
const RECIPIENT_FIELDS = [
  ['To', Tag.displayTo],
  ['Cc', Tag.displayCc],
  ['Bcc', Tag.displayBcc],
] as const;
const MOST_RECIPIENTS = 10_000;

/** A person without an address is written as an empty group (RFC 6854), which keeps the name and invents nothing. */
function formatPerson({ name, address }: Person): string {
  const words = oneLine(name ?? '')
    .trim()
    .replace(/^'(.*)'$/, '$1');
  if (address && DOT_ATOM.test(address)) return formatAddress({ name: words === address ? undefined : words, address });
  const label = words || oneLine(address ?? '') || 'unknown';
  return isPrintableAscii(label) && !label.includes('=?') ? `${quoted(label)}:;` : `${encodeWords(label)} :;`;
}

function peopleField(name: string, people: Person[]): string {
  return people.length === 0 ? '' : field(name, people.map(formatPerson).join(', '));
}

/** A winmail.dat has no table of recipients, but may have lists of their names. */
function recipientFields(message: Message): string[] {
  const lists: Person[][] = [[], [], []];
  attempt(
    'the list of recipients',
    () => {},
    () => {
      let count = 0;
      for (const row of message.recipients) {
        const person = recipientOf(row);
        if (person) lists[((row.number(Tag.recipientType) ?? 1) & 3) - 1]?.push(person);
        if (++count === MOST_RECIPIENTS) break;
      }
    },
  );
  return RECIPIENT_FIELDS.map(([name, tag], index) => {
    const names =
      message.properties
        .string(tag)
        ?.split(';')
        .filter((each) => each.trim()) ?? [];
    return peopleField(
      name,
      lists[index].length > 0 ? lists[index] : names.map((each) => ({ name: each, address: internetAddress(each) })),
    );
  });
}

function idField(name: string, value: string | undefined): string {
  const ids = value?.match(/<[!-;=?A-~]{1,400}@[!-;=?A-~]{1,400}>/g);
  return ids ? field(name, (name === 'Message-ID' ? ids.slice(0, 1) : ids).join(' ')) : '';
}

function fieldsFromProperties(message: Message): string[] {
  const { properties } = message;
  const [author, date, subject] = [authorOf(message), sentDateOf(message), subjectOf(message)];
  return [
    date ? field('Date', date.toUTCString().replace('GMT', '+0000')) : '',
    peopleField('From', author ? [author] : []),
    ...recipientFields(message),
    subject ? field('Subject', encodeText(subject)) : '',
    idField('Message-ID', properties.string(Tag.messageId)),
    idField('In-Reply-To', properties.string(Tag.inReplyTo)),
    idField('References', properties.string(Tag.references)),
  ];
}

/** All the fields but those that describe the body, with LF line ends. */
export function headerOf(message: Message): Field[] {
  const own = fieldsFromProperties(message)
    .filter(Boolean)
    .map((raw) => ({ key: raw.slice(0, raw.indexOf(':')).toLowerCase(), raw }));
  // Outlook decodes some fields as it stores them. Those that we can make anew are better made anew.
  const isUsable = ({ key, raw }: Field): boolean =>
    !OF_THE_OLD_BODY.test(key) && !(/[^\t\n\r -~]/.test(raw) && own.some((each) => each.key === key));
  const arrived = transportHeaderOf(message)
    .filter(isUsable)
    .map(({ key, raw }) => ({
      key,
      raw: `${raw
        .split(/[\r\n]+/)
        .filter((line) => line.trim())
        .join('\n')
        .replace(/\n(?![ \t])/g, '\n ')}\n`,
    }));
  return [...arrived, ...own.filter(({ key }) => !arrived.some((each) => each.key === key))];
}
