// An attachment that is itself uuencode, yEnc or BinHex.

import { chunksOf } from '../../bytes/stored.js';
import { peek } from '../../bytes/window.js';
import { rawHeader } from '../../headers/fields.js';
import { asPlainText, START_LENGTH } from '../../mime/as-saved.js';
import type { Format } from '../format.js';

export const ENCODED_FILE: Format = {
  matches: ({ type, name = '' }, start) =>
    /(^|\.)(hqx|uue?|ync|yenc|ntx)$/i.test(name) ||
    /binhex|uuencode|yenc/i.test(type) ||
    /^(begin(-base64)? [0-7]{3}|=ybegin |\(This file must be conv)/.test(start.toString('latin1')),
  async *open(content, scope) {
    yield { kind: 'encoded', scope, body: await asPlainText(await peek(chunksOf(content), START_LENGTH)) };
  },
};

/** Where a part's header names the encoding, the part's name is often that of the file inside, which is to keep it. */
function labelled(encoding: RegExp, extension: string): Format {
  return {
    matches: ({ type, fields }) =>
      fields !== undefined &&
      (encoding.test(type) || encoding.test(rawHeader(fields, 'content-transfer-encoding') ?? '')),
    open: ENCODED_FILE.open,
    wrapperName: (name) => (!name || /\.(hqx|yenc|ync|ntx)$/i.test(name) ? name : name + extension),
  };
}

export const LABELLED_BINHEX: Format = labelled(/binhex/i, '.hqx');
export const LABELLED_YENC: Format = labelled(/yenc/i, '.yenc');
