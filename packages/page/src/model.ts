// What the page and its worker say to each other. Every string from mail in here is already fit to show.

import type { WarningCode } from '@mpack-mime/core/web';

/** A file that the person gave. No two have the same label. */
export interface Given {
  label: string;
  data: File;
}

export interface Problem {
  code: WarningCode | 'limit' | 'read' | 'damaged' | 'more';
  /** The library's own words. */
  detail: string;
  lost: boolean;
}

export interface FoundFile {
  /** Its place among all the files of the inputs, by which it is found again. */
  place: number;
  /** Safe to save under. */
  name: string;
  size: number;
  /** `doubtful`: something around it is broken, and nothing shows whether the file was spared. */
  condition: 'whole' | 'doubtful' | 'damaged';
  /** Undefined if there was no room to keep it. */
  content?: Blob;
  thumbnail?: Blob;
}

export interface FoundMessage {
  key: string;
  source: string;
  subject?: string;
  from?: string;
  date?: Date;
  folder?: string;
  text: string;
  isTextCut: boolean;
  files: FoundFile[];
  problems: Problem[];
}

/** A split message or file that lacks pieces. */
export interface WaitingSet {
  title: string;
  present: number[];
  /** Undefined until a piece has told. */
  total?: number;
}

export interface WantedFile extends Pick<FoundFile, 'place' | 'size' | 'content'> {
  path: string;
  date?: Date;
}

export interface SaveJob {
  kind: 'save';
  inputs: Given[];
  files: WantedFile[];
  asZip: boolean;
}

export interface ReadJob {
  kind: 'read';
  inputs: Given[];
  /** Files beyond this many bytes are only measured, and are read again if they are asked for. */
  room: number;
}

export type Job = ReadJob | SaveJob;

export type Report =
  | { kind: 'progress'; fraction: number }
  /** A message may come again, and then replaces the one with its key. */
  | { kind: 'messages'; messages: FoundMessage[] }
  | { kind: 'read'; problems: Problem[]; waiting: WaitingSet[] }
  | { kind: 'saved'; content: Blob }
  | { kind: 'failed'; reason: string };
