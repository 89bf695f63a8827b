// What the library makes of one input, as plain data. It needs nothing of Node, so it can run anywhere and be compared.

const hex = (bytes) => Array.from(new Uint8Array(bytes), (byte) => byte.toString(16).padStart(2, '0')).join('');
const digest = async (bytes) => hex(await crypto.subtle.digest('SHA-256', bytes));

async function joined(pieces) {
  let text = '';
  for await (const piece of pieces) text += piece;
  return text;
}

async function summary(message) {
  const { from, to, subject, date } = message;
  const files = [];
  for (const part of message.attachments) files.push([part.name, part.type, await digest(await part.bytes())]);
  return { from, to, subject, date, files, text: await message.plainText() };
}

/** `input` must be of a kind that can be read several times. */
export async function survey(library, input) {
  const calls = {
    async unpack(options, note) {
      for await (const file of library.unpack(input, options))
        note([file.part, file.name, file.type, file.message, await file.bytes().then(digest, String)]);
    },
    async inspect(options, note) {
      for await (const { part, kind, size, sha256 } of library.inspect(input, { ...options, sha256: true }))
        note([part, kind, size, sha256]);
    },
    async mainTexts(options, note) {
      for await (const { text } of library.mainTexts(input, { ...options, plain: true })) note(await joined(text));
    },
    async messages(options, note) {
      for await (const message of library.messages(input, options)) note(await summary(message));
    },
    parse: async (options, note) => note(await summary(await library.parse(input, options))),
  };
  const results = {};
  for (const [name, call] of Object.entries(calls)) {
    results[name] = [];
    const note = (event) => void results[name].push(event);
    const onError = (error) => note(`${error}`);
    await call({ onWarning: note, onError }, note).catch(onError);
  }
  return JSON.parse(JSON.stringify(results));
}

/** Composes a message in pieces, and reads it back. */
export async function roundTrip(library) {
  const content = Uint8Array.from({ length: 20_000 }, (_, at) => at * at);
  const composed = await library.compose({
    from: 'ann@example.org',
    subject: 'Grüße aus 東京',
    text: 'Привет',
    attachments: [{ name: 'größe.bin', content }],
    maxSize: 10_000,
  });
  const pieces = [];
  for await (const piece of composed.pieces()) {
    const chunks = [];
    for await (const chunk of piece.stream()) chunks.push(chunk);
    pieces.unshift(new Blob(chunks));
  }
  for await (const message of library.messages(pieces)) {
    const { subject, text, files } = await summary(message);
    return [pieces.length > 1, subject, text.trim(), files[0][0], files[0][2] === (await digest(content))];
  }
}

export const ROUND_TRIP = [true, 'Grüße aus 東京', 'Привет', 'größe.bin', true];
