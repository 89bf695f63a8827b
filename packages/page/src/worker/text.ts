import { type Message, mainTexts } from '@mpack-mime/core/web';
import type { FoundMessage } from '../model.js';
import { shownText } from '../names.js';

export type ShownText = Pick<FoundMessage, 'text' | 'isTextCut'>;

/** In characters: for one message, for all of them, and for each once that is used up. */
const [LONGEST, ROOM, SHORTEST] = [200_000, 50_000_000, 500];
/** uuencode and yEnc. The file is listed, and its lines would only look like damage. */
const ENCODED_FILE =
  /^(begin [0-7]{3,4} .*\n)?(M[ -`]{60}\n){3,}([ -`]{0,61}\n){0,2}(end$)?|^=ybegin .*\n[\s\S]*?(^=yend .*|$(?![\s\S]))/gm;

/** Text may also lie inside a winmail.dat or signed data, which a parsed message leaves shut. */
async function textOf(message: Message): Promise<string> {
  let text = await message.plainText();
  if (text.trim() || !message.attachments.some(({ type, name }) => /tnef|pkcs7|winmail\.dat/i.test(`${type} ${name}`)))
    return text;
  for await (const found of mainTexts(message.serialize(), { plain: true, onWarning() {} }))
    for await (const piece of found.text) if (text.length <= LONGEST) text += piece;
  return text;
}

/** Gives the text of each message, within a bound on all of it. */
export class TextReader {
  private room = ROOM;

  async read(message: Message): Promise<ShownText> {
    // Too long for a string, or damaged, which the other pass reports. Neither may cost the files.
    const whole = await textOf(message).catch(() => undefined);
    if (whole === undefined) return { text: '[The text could not be read.]', isTextCut: false };
    const longest = this.room > 0 ? LONGEST : SHORTEST;
    const text = shownText(whole.slice(0, longest).replace(ENCODED_FILE, '[an encoded file]\n')).trim();
    this.room -= text.length;
    // A copy, since a slice would keep the whole text in memory.
    return { text: whole.length > longest ? structuredClone(text) : text, isTextCut: whole.length > longest };
  }
}
