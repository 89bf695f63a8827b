// The usual mode, which writes files, and what --export shares with it.
import { isAbsolute, join } from 'node:path';
import { filterFrom, humanSize, isTerminal, jsonLine, plural, type Session, writeStdout } from '@mpack-mime/cli';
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

export async function sharedOptions(flags: Flags, session: Session): Promise<Omit<UnpackToOptions, 'onFile'>> {
  const { nameTemplate, force: overwrite, skipDuplicates, dryRun } = flags;
  const name = nameTemplate === undefined ? undefined : (await import('./template.js')).compileTemplate(nameTemplate);
  return { ...readOptions(flags, session), filter: filterFrom(flags), name, overwrite, skipDuplicates, dryRun };
}

export async function extract(inputs: Input[], folder: string, flags: Flags, session: Session): Promise<void> {
  const report = (file: SavedFile): void => {
    const { savedAs, description } = file;
    if (flags.json) writeStdout(jsonLine(fileRecord('file', file, pathFromStart(flags, savedAs))));
    else if (!flags.dryRun) say(`${savedAs} (${file.typeLabel})`);
    else for (const name of description ? [savedAs, description] : [savedAs]) say(pathFromStart(flags, name));
  };
  const { files, bytes } = await unpackTo(inputs, folder, {
    ...(await sharedOptions(flags, session)),
    // Nothing but paths, for a script to read.
    ...(flags.dryRun ? {} : pieceOptions(flags, session)),
    text: flags.text,
    tidy: flags.tidy,
    descriptions: flags.descriptions === false ? false : undefined,
    addExtensions: flags.addExtensions,
    mailTime: flags.mailTime,
    sha256: flags.json,
    classic: flags.classic || (!flags.tidy && ['1', 'yes', 'true'].includes(process.env.MUNPACK_CLASSIC ?? '')),
    replacement: [...(flags.replacement ?? '')].at(0),
    onFile: report,
  });
  if (files === 0 && (flags.type || flags.include) && !flags.quiet && !flags.skipDuplicates && isTerminal(2))
    session.say("no file was chosen; --type takes a pattern such as 'image/*', and --include one such as '*.pdf'");
  sumUp(files, 'file', bytes, flags, session);
}
