import { writeSync } from 'node:fs';
import { MpackError } from '@mpack-mime/core';

const UNPRINTABLE = /[\0-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;

/** Mail's text made fit for one line on a terminal: no escape sequences, line breaks or changes of direction. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, '?');
}

/** One line of JSON, with what JSON allows raw but a terminal acts on escaped too. */
export function jsonLine(value: object): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(value).replace(UNPRINTABLE, escaped)}\n`;
}

/** Writes straight to the descriptor: process.stdout takes milliseconds to set up, and reports errors too late. */
function writeTo(fd: number, data: string | Uint8Array): void {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(fd, bytes, done);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
      // The parent left the pipe non-blocking, and it is full.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

let statusShown = false;

/** Shows a line on standard error that the next output replaces. Only for a terminal. */
export function showStatus(line: string): void {
  statusShown = false;
  writeStderr(`\r${line}\x1b[K`);
  statusShown = line !== '';
}

export function clearStatus(): void {
  if (statusShown) showStatus('');
}

/** The cause of a failed system call, out of Node's `CODE: cause, call 'path'`. */
export function systemReason(error: unknown): string {
  const reason = /^\w+: ([^,]+)/.exec((error as Error).message)?.[1] ?? String(error);
  return reason[0].toUpperCase() + reason.slice(1);
}

/** Nothing more can be said once standard output has failed, so this error ends the command. */
export class OutputError extends MpackError {}

export function isBrokenPipe({ cause }: Error): boolean {
  return (cause as NodeJS.ErrnoException | undefined)?.code === 'EPIPE';
}

export function isTerminal(fd: number): boolean {
  return process.getBuiltinModule('node:tty').isatty(fd);
}

/** For lines that report on the work, which goes on if their reader has had enough. */
export function writeStdout(data: string | Uint8Array): void {
  clearStatus();
  try {
    writeTo(1, data);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EPIPE') return;
    throw new OutputError('write', `standard output: ${systemReason(error)}`, { cause: error });
  }
}

export function writeStderr(text: string): void {
  clearStatus();
  try {
    writeTo(2, text);
  } catch {
    // There is nowhere left to complain; the exit status still tells.
  }
}
