import { existsSync, mkdirSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { commandArguments, keepHeapSmall, runCommand, systemReason, VERSION } from '@mpack-mime/cli';
import { type Input, MpackError } from '@mpack-mime/core';
import type { Flags } from './flags.js';
import { parseHookFlags } from './hook-flags.js';
import { extract } from './write.js';

const USAGE = `munpack version ${VERSION}
usage: munpack [-f] [-q] [-t] [-r character] [-C directory] [files...]`;

/**
 * As in 1.6, -C changes folder at once, and each builds on the one before. Returns the way from there to the output,
 * which is only more than `.` when a dry run leaves a folder unmade.
 */
function changeFolder({ directory = [], tidy, export: format, dryRun, list, tree, body, stdout }: Flags): string {
  const mayMake = tidy || format;
  for (const [index, folder] of directory.entries()) {
    try {
      if (mayMake && (dryRun || list || tree || body || stdout) && !existsSync(folder))
        return resolve(...directory.slice(index));
      if (mayMake) mkdirSync(folder, { recursive: true });
      process.chdir(folder);
    } catch (error) {
      throw new MpackError('write', `${folder}: ${systemReason(error)}`);
    }
  }
  return '.';
}

function startingFolder(): string | undefined {
  try {
    return process.cwd();
  } catch {
    // It has been deleted.
    return undefined;
  }
}

/**
 * 1.6 looks for a file in the -C folder. Most people mean the folder that they started in, so that is tried next.
 * It comes first with the options that make the folder, where a namesake is the output of an earlier run.
 */
function locate(file: string, start: string | undefined, { tidy, export: format }: Flags): Input {
  const isElsewhere =
    start !== undefined && file !== '' && (tidy || format || !existsSync(file)) && existsSync(resolve(start, file));
  if (isElsewhere) return { label: file, path: resolve(start, file) };
  return file === '-' && !existsSync(file) ? { label: 'standard input', data: 0 } : file;
}

function isFolder(input: Input): boolean {
  const path = typeof input === 'string' ? input : (input as { path?: string }).path;
  return path !== undefined && existsSync(path) && statSync(path).isDirectory();
}

void runCommand('munpack', USAGE, async (session) => {
  const args = commandArguments();
  const { flags, files } = parseHookFlags(args) ?? (await import('./flags.js')).parseFlags(args);
  const start = flags.directory && startingFolder();
  const folder = changeFolder(flags);
  if (flags.pending || flags.purgePending !== undefined) return (await import('./pending.js')).showPending(flags);
  const inputs = files.map((file) => locate(file, start, flags));
  // A large folder is listed in one go.
  if (inputs.slice(0, 3).some(isFolder)) keepHeapSmall(true);
  if (flags.new || flags.watch || flags.afterwards || files.some((file) => file.includes('://')))
    flags.remote = (await import('./remote.js')).remoteOptions(flags, start, session);
  if (files.length === 0) {
    session.say('reading from standard input');
    inputs.push({ label: 'standard input', data: 0 });
  }
  // A watch goes by the folder's path, since the folder itself may be removed and made again.
  const output = flags.watch ? resolve(folder) : folder;
  if (flags.export) return (await import('./export.js')).exportMessages(inputs, output, flags, session);
  if (!(flags.list || flags.tree || flags.body || flags.stdout)) return extract(inputs, output, flags, session);
  return (await import('./look.js')).print(inputs, flags, session);
});
