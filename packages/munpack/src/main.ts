import { commandArguments, runCommand, VERSION } from '@mpack-mime/cli';
import { parseHookFlags } from './hook-flags.js';
import { enterFolder, inputsOf } from './places.js';
import { extract } from './write.js';

const USAGE = `munpack version ${VERSION}
usage: munpack [-f] [-q] [-t] [-r character] [-C directory] [files...]`;

void runCommand('munpack', USAGE, async (session) => {
  const args = commandArguments();
  const line = parseHookFlags(args);
  if (!line) return (await import('./modes.js')).runAnyMode(args, session);
  const places = enterFolder(line.flags);
  await extract(inputsOf(line, places, session), places.folder, line.flags, session);
});
