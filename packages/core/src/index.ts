/// <reference types="node" preserve="true" />
// The public API. Whatever is exported here is a promise to keep.

export { type ComposedMessage, type ComposeOptions, compose, type Piece } from './compose/compose.js';
export type { Attachment, TextContent } from './compose/parts.js';
export { type ErrorCode, MpackError, type Warning, type WarningCode } from './errors.js';
export type { UnpackOptions } from './extract/chosen.js';
export type { MessageInfo, PartInfo } from './extract/describe.js';
export type { PieceInfo } from './extract/extraction.js';
export type { Filter } from './extract/filter.js';
export { type InspectedPart, type InspectOptions, inspect } from './extract/inspect.js';
export { type MainText, mainTexts } from './extract/main-text.js';
export { type UnpackedFile, unpack } from './extract/unpack.js';
export type { MapiProperty, MapiValue } from './formats/outlook/mapi/values.js';
export { readTnef, writeTnef } from './formats/outlook/tnef/api.js';
export type {
  NewTnefAttachment,
  NewTnefMessage,
  ReadTnefOptions,
  TnefAttachment,
  TnefBody,
  TnefContent,
  TnefFile,
  TnefItem,
  TnefMessage,
} from './formats/outlook/tnef/api-types.js';
export type { Data, Input } from './inputs/input.js';
export { DEFAULT_LIMITS, LimitError, type Limits } from './limits.js';
export type { Flag } from './mailboxes/flags.js';
export type { MessageFilter } from './mailboxes/message-filter.js';
export type { Action, ActionInfo, RemoteOptions } from './mailboxes/remote.js';
export type { Header, Headers } from './message/headers.js';
export { type Message, type ParseOptions, parse } from './message/parse.js';
export type { NewPart, Part } from './message/part.js';
export { type DeliverOptions, DeliveryError, deliver } from './node/deliver/deliver.js';
export { type WriteOptions, writeMessage } from './node/deliver/files.js';
export { describeRoute, localRoute, type Route, type RouteInfo } from './node/deliver/route.js';
export { type WriteFileOptions, writeWholeFile } from './node/disk/write-file.js';
export { type ExportedMessage, type ExportOptions, exportTo } from './node/export/export-to.js';
export type { Login } from './node/net/server.js';
export { scrub } from './node/scrub/scrub.js';
export { listPending, type PendingSet, purgePending, type SpoolOptions } from './node/spool/pending.js';
export {
  type NamedPart,
  type SavedFile,
  type UnpackSummary,
  type UnpackToOptions,
  unpackTo,
} from './node/unpack-to.js';
export type { Progress, ReadOptions } from './reading.js';
export type { ScrubbedFile, ScrubOptions, ScrubSummary } from './scrub/scrub.js';
