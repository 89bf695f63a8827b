// Builds meetings, tasks and contacts, as messages for either carrier.
import { join, P, u16, u32, utf16 } from './outlook-tnef.js';

const inSet = (first) => (id) => [`${first}-0000-0000-c000-000000000046`, id];
export const appointment = inSet('00062002');
export const task = inSet('00062003');
export const contact = inSet('00062004');
export const common = inSet('00062008');
export const meeting = (id) => ['6ed8da90-450b-101b-98da-00aa003f1305', id];

/** Each is the bias, then the month, week and hour of the Sundays on which summer time ends and starts. */
export const BERLIN = ['W. Europe Standard Time', -60, [10, 5, 3], [3, 5, 2]];
export const SYDNEY = ['AUS Eastern Standard Time', -600, [4, 1, 3], [10, 1, 2]];
const change = ([month, week, hour]) => u16(0, month, 0, week, hour, 0, 0, 0);

export function zoneStruct([, bias, end, start]) {
  return P.binary(appointment(0x8233), [u32(bias, 0, -60), u16(0), change(end), u16(0), change(start)]);
}

/** With a rule that is not in effect on either side of the one that is. */
export function zoneDefinition(id, [name, bias, end, start]) {
  const rule = (flags, itsBias) => [
    u16(0x102, 0x3e, flags, 2007),
    Buffer.alloc(14),
    u32(itsBias, 0, -60),
    change(end),
    change(start),
  ];
  const header = [u16(0x102, 6 + 2 * name.length, 2, name.length), utf16(name), u16(3)];
  return P.binary(appointment(id), [header, rule(0, 300), rule(2, bias), rule(0, 300)]);
}

const minutes = (local) => (Date.parse(`${local}Z`) - Date.UTC(1601, 0, 1)) / 60_000;
const days = (dates) => u32(dates.length, ...dates.map((date) => minutes(`${date}T00:00`)));

export function pattern({ unit, kind, calendar = 0, period = 1, on = [], first, last, count, vacated = [] }) {
  const ending = count ? 0x2022 : last ? 0x2021 : 0x2023;
  return join(
    u16(0x3004, 0x3004, 0x200a + ['day', 'week', 'month', 'year'].indexOf(unit), kind, calendar),
    u32(0, period, 0, ...on, ending, count ?? 10, 1),
    days(vacated),
    days([]),
    u32(minutes(`${first}T00:00`), last ? minutes(`${last}T00:00`) : 0x5ae980df),
  );
}

/** `from` and `to` are minutes after midnight. An exception changes the subject and the busy status. */
export function series({ from, to, exceptions = [], ...rest }) {
  const times = ({ start, end, original }) => u32(minutes(start), minutes(end), minutes(original));
  return P.binary(appointment(0x8216), [
    pattern(rest),
    u32(0x3006, 0x3009, from, to),
    u16(exceptions.length),
    exceptions.map((each) => [times(each), u16(0x21, 4, 3), '???', u32(0)]),
    u32(0),
    exceptions.map((each) => [u32(4, 0, 0), times(each), u16(each.subject.length), utf16(each.subject), u32(0)]),
    u32(0),
  ]);
}

export function globalId(data, [year, month, day] = [0, 0, 0]) {
  const start = Buffer.from('040000008200e00074c5b7101a82e008', 'hex');
  return P.binary(meeting(3), [
    start,
    Buffer.of(year >> 8, year, month, day),
    Buffer.alloc(16),
    u32(data.length),
    data,
  ]);
}

export function recipient(name, address, type, ...more) {
  return [
    P.text(0x3001, name),
    P.text(0x3003, '/o=Firm/cn=someone'),
    P.text(0x39fe, address),
    P.int(0x0c15, type),
    ...more,
  ];
}

export function event(messageClass, start, end, ...more) {
  const times = [P.time(appointment(0x820d), start), P.time(appointment(0x820e), end)];
  return { properties: [P.text(0x1a, messageClass), P.text(0x37, 'Planning'), ...times, ...more] };
}

/** Tuesdays at 09:30 in Berlin, across the start of summer time. One is deleted and one is moved. */
export const WEEKLY_MEETING = {
  ...event(
    'IPM.Schedule.Meeting.Request',
    '2024-03-12T08:30Z',
    '2024-03-12T09:30Z',
    P.text(0x42, 'Weiß, Ada'),
    P.text(0x5d02, 'ada@example.org'),
    P.text(0x1000, `Agenda; first, second\r\n${'Größe '.repeat(30)}\\end`),
    P.flag(0x63),
    P.text(appointment(0x8208), 'Room 4'),
    P.int(appointment(0x8201), 3),
    P.flag(common(0x8503)),
    P.int(common(0x8501), 10),
    P.texts(['00020329-0000-0000-c000-000000000046', 'Keywords'], ['Blue', 'Work, urgent']),
    globalId('vCal-Uid\x01\0\0\0series-1@example.org\0'),
    zoneDefinition(0x8260, BERLIN),
    series({
      unit: 'week',
      kind: 1,
      on: [0b100],
      first: '2024-03-12',
      last: '2024-04-09',
      vacated: ['2024-03-19', '2024-04-02'],
      from: 570,
      to: 630,
      exceptions: [
        { original: '2024-04-02T09:30', start: '2024-04-03T14:00', end: '2024-04-03T15:00', subject: '移動' },
      ],
    }),
  ),
  recipients: [
    recipient('Weiß, Ada', 'ada@example.org', 1, P.int(0x5ffd, 3)),
    recipient('Bo', 'bo@example.org', 1, P.int(0x5fff, 3)),
    recipient('Cy', 'cy@example.org', 2),
    recipient('Room 4', 'room@example.org', 3),
  ],
};

export const TASK = {
  properties: [
    P.text(0x1a, 'IPM.Task'),
    P.text(0x37, 'File 1/2 of the returns'),
    P.int(0x17, 2),
    P.int(task(0x8101), 1),
    P.double(task(0x8102), 0.25),
    P.time(task(0x8104), '2024-05-01T00:00Z'),
    P.time(task(0x8105), '2024-05-03T00:00Z'),
    P.time(task(0x810f), '4501-01-01T00:00Z'),
    P.binary(task(0x8116), pattern({ unit: 'month', kind: 2, period: 3, on: [1], first: '2024-05-01', count: 4 })),
  ],
};

export const CONTACT = {
  properties: [
    P.text(0x1a, 'IPM.Contact'),
    P.text(0x3001, 'Dr Zoë Ng'),
    P.text(0x3a11, 'Ng'),
    P.text(0x3a06, 'Zoë'),
    P.text(0x3a45, 'Dr'),
    P.text(0x3a16, 'Ng; Partners'),
    P.text(0x3a18, 'Survey'),
    P.text(0x3a1c, '+44 7700 900123'),
    P.time(0x3a42, '1980-02-28T23:00Z'),
    P.text(contact(0x8083), '/o=Firm/cn=zoe'),
    P.text(contact(0x8084), 'zoe@example.org'),
    P.text(contact(0x8045), '1 High St\r\nFloor 2'),
    P.text(contact(0x8046), 'Leeds'),
  ],
  attachments: [{ name: 'ContactPicture.jpg', data: '\xff\xd8\xffphoto', properties: [P.flag(0x7fff)] }],
};

function oneOffEntry(name, type, address, isWide = true) {
  const strings = `${name}\0${type}\0${address}\0`;
  const provider = Buffer.from('812b1fa4bea310199d6e00dd010f5402', 'hex');
  return join(u32(0), provider, u16(0, isWide ? 0x8001 : 1), isWide ? utf16(strings) : strings);
}

export const DISTRIBUTION_LIST = {
  properties: [
    P.text(0x1a, 'IPM.DistList'),
    P.text(0x37, 'Choir'),
    {
      id: contact(0x8054),
      type: 0x1102,
      values: [
        oneOffEntry('Ng, Zoë', 'SMTP', 'zoe@example.org'),
        oneOffEntry('Bo', 'SMTP', 'bo@example.org', false),
        oneOffEntry('Cy', 'EX', '/o=Firm/cn=cy'),
      ],
    },
  ],
};
