// The usual mode, which writes files, and what --export shares with it.
import { isAbsolute, join } from 'node:path';
import { humanSize, isTerminal, jsonLine, plural, type Session, writeStdout } from '@mpack-mime/cli';
import { type Input, type SavedFile, type UnpackToOptions, unpackTo } from '@mpack-mime/core';
import type { Flags } from './flags.js';
import { fileRecord, pieceOptions, readOptions, say } from './output.js';

/** A run is long once its lines no longer fit a screen, or it has kept someone waiting. */
const LONG_RUN = { lines: 20, seconds: 2 };

export function pathFromStart({ directory = [] }: Flags, savedAs: string): string {
  return [...directory, savedAs].reduce((way, step) => (isAbsolute(step) ? step : join(way, step)));
}

export function sumUp(count: number, noun: string, bytes: number, flags: Flags, session: Session): void {
  const isLong = count >= LONG_RUN.lines || process.uptime() >= LONG_RUN.seconds;
  if (!isLong || flags.quiet || flags.json || !isTerminal(2)) return;
  const trouble = session.status === 0 ? '' : '; not all went well, as the lines above say';
  session.say(`${flags.dryRun ? 'would write' : 'wrote'} ${plural(count, noun)}, ${humanSize(bytes)}${trouble}`);
}

export function sharedOptions(flags: Flags, session: Session): Omit<UnpackToOptions, 'onFile'> {
  const { nameFor: name, force: overwrite, skipDuplicates, dryRun } = flags;
  return { ...readOptions(flags, session), name, overwrite, skipDuplicates, dryRun };
}

function reportInFull(file: SavedFile, flags: Flags): void {
  const { savedAs, description } = file;
  if (flags.json) writeStdout(jsonLine(fileRecord('file', file, pathFromStart(flags, savedAs))));
  else for (const name of description ? [savedAs, description] : [savedAs]) say(pathFromStart(flags, name));
}

export async function extract(inputs: Input[], folder: string, flags: Flags, session: Session): Promise<void> {
  const { files, bytes } = await unpackTo(inputs, folder, {
    ...sharedOptions(flags, session),
    // Nothing but paths, for a script to read.
    ...(flags.dryRun ? {} : pieceOptions(flags, session)),
    text: flags.text,
    tidy: flags.tidy,
    descriptions: flags.descriptions === false ? false : undefined,
    addExtensions: flags.addExtensions,
    mailTime: flags.mailTime,
    sha256: flags.json,
    classic: flags.classic || (!flags.tidy && ['1', 'yes', 'true'].includes(process.env.MUNPACK_CLASSIC ?? '')),
    replacement: flags.replacement ? [...flags.replacement][0] : undefined,
    onFile: (file) =>
      flags.json || flags.dryRun ? reportInFull(file, flags) : say(`${file.savedAs} (${file.typeLabel})`),
  });
  if (files === 0 && (flags.type || flags.include) && !flags.quiet && !flags.skipDuplicates && isTerminal(2))
    session.say("no file was chosen; --type takes a pattern such as 'image/*', and --include one such as '*.pdf'");
  sumUp(files, 'file', bytes, flags, session);
}
