import { existsSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import {
  commandArguments,
  filterFrom,
  jsonLine,
  runCommand,
  type Session,
  systemReason,
  VERSION,
  writeStdout,
} from '@mpack-mime/cli';
import { type Input, MpackError, type SavedFile, unpackTo } from '@mpack-mime/core';
import type { Flags } from './flags.js';
import { parseHookFlags } from './hook-flags.js';
import { fileRecord, pieceOptions, readOptions, say } from './output.js';

const USAGE = `munpack version ${VERSION}
usage: munpack [-f] [-q] [-t] [-r character] [-C directory] [files...]`;

/** As in 1.6, -C changes folder at once, and each builds on the one before. */
function changeFolder(folders: string[]): void {
  for (const folder of folders) {
    try {
      process.chdir(folder);
    } catch (error) {
      throw new MpackError('write', `${folder}: ${systemReason(error)}`);
    }
  }
}

function startingFolder(): string | undefined {
  try {
    return process.cwd();
  } catch {
    // It has been deleted.
    return undefined;
  }
}

/** 1.6 looks for a file in the -C folder. Most people mean the folder that they started in, so that is tried next. */
function locate(file: string, start: string | undefined): Input {
  const isElsewhere = start !== undefined && file !== '' && !existsSync(file) && existsSync(resolve(start, file));
  if (isElsewhere) return { label: file, path: resolve(start, file) };
  return file === '-' && !existsSync(file) ? { label: 'standard input', data: 0 } : file;
}

function pathFromStart({ directory = [] }: Flags, { savedAs }: SavedFile): string {
  return [...directory, savedAs].reduce((way, step) => (isAbsolute(step) ? step : join(way, step)));
}

async function extract(inputs: Input[], flags: Flags, session: Session): Promise<void> {
  const report = (file: SavedFile): void => {
    if (flags.json) writeStdout(jsonLine(fileRecord('file', file, pathFromStart(flags, file))));
    else say(`${file.savedAs} (${file.typeLabel})`);
  };
  await unpackTo(inputs, '.', {
    ...readOptions(flags, session),
    ...pieceOptions(flags, session),
    text: flags.text,
    filter: filterFrom(flags),
    name:
      flags.nameTemplate === undefined
        ? undefined
        : (await import('./template.js')).compileTemplate(flags.nameTemplate),
    overwrite: flags.force,
    skipDuplicates: flags.skipDuplicates,
    addExtensions: flags.addExtensions,
    mailTime: flags.mailTime,
    sha256: flags.json,
    classic: flags.classic || ['1', 'yes', 'true'].includes(process.env.MUNPACK_CLASSIC ?? ''),
    replacement: [...(flags.replacement ?? '')].at(0),
    onFile: report,
  });
}

void runCommand('munpack', USAGE, async (session) => {
  const args = commandArguments();
  const { flags, files } = parseHookFlags(args) ?? (await import('./flags.js')).parseFlags(args);
  const start = flags.directory && startingFolder();
  changeFolder(flags.directory ?? []);
  if (flags.pending || flags.purgePending !== undefined) return (await import('./pending.js')).showPending(flags);
  const inputs = files.map((file) => locate(file, start));
  if (files.length === 0) {
    session.say('reading from standard input');
    inputs.push({ label: 'standard input', data: 0 });
  }
  if (!(flags.list || flags.tree || flags.body || flags.stdout)) return extract(inputs, flags, session);
  return (await import('./look.js')).print(inputs, flags, session);
});
