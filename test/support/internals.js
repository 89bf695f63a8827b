// Bundled into build/internals.js, for the tests that reach below the public API.

export { Session } from '../../packages/cli/src/command.ts';
export { printable } from '../../packages/cli/src/terminal.ts';
export { searcher } from '../../packages/core/src/bytes/search.ts';
export { ByteWindow } from '../../packages/core/src/bytes/window.ts';
export { Base64Decoder } from '../../packages/core/src/codecs/base64-decoder.ts';
export { Base64Encoder } from '../../packages/core/src/codecs/base64-encoder.ts';
export { ScalarKernel, simdKernel } from '../../packages/core/src/codecs/base64-kernel.ts';
export { QuotedPrintableDecoder } from '../../packages/core/src/codecs/quoted-printable-decoder.ts';
export { QuotedPrintableEncoder } from '../../packages/core/src/codecs/quoted-printable-encoder.ts';
export { addressIn, scanForAddress } from '../../packages/core/src/headers/envelope.ts';
export { parseParameterized, scanParameterized } from '../../packages/core/src/headers/parameters.ts';
export { DEFAULT_LIMITS, LimitError } from '../../packages/core/src/limits.ts';
export { quoteFrom } from '../../packages/core/src/mailboxes/mbox/from-quoting.ts';
export { asPlainText, repairedText } from '../../packages/core/src/mime/as-saved.ts';
export { HeaderReader } from '../../packages/core/src/mime/header-reader.ts';
export { regularHeaderIn } from '../../packages/core/src/mime/regular-header.ts';
export { Splitter } from '../../packages/core/src/mime/splitter.ts';
export { ownedName } from '../../packages/core/src/node/disk/owner.ts';
export { createMd5, expectMd5 } from '../../packages/core/src/node/md5.ts';
export { parseServer } from '../../packages/core/src/node/net/server.ts';
export { checkPasswordIsSafe } from '../../packages/core/src/node/net/trust.ts';
export { readText } from '../../packages/core/src/node/remote/pop3-text.ts';
export { pieceOptions, readOptions } from '../../packages/munpack/src/output.ts';
