// --export: whole messages, and not the files in them.
import { jsonLine, type Session, writeStdout } from '@mpack-mime/cli';
import { type ExportOptions, exportTo, type Input } from '@mpack-mime/core';
import type { Flags } from './flags.js';
import { messageRecord, rethrowForStdout, say } from './output.js';
import { pathFromStart, sharedOptions, sumUp } from './write.js';

export async function exportMessages(inputs: Input[], folder: string, flags: Flags, session: Session): Promise<void> {
  const format = flags.export as ExportOptions['format'];
  const type = format === 'mbox' ? 'application/mbox' : 'message/rfc822';
  const { messages, bytes } = await exportTo(inputs, flags.stdout ? 1 : folder, {
    ...sharedOptions(flags, session),
    format,
    onFile(savedAs) {
      if (!flags.json) say(flags.dryRun ? pathFromStart(flags, savedAs) : `${savedAs} (${type})`);
    },
    onMessage({ source, message, path, size }) {
      if (!flags.json) return;
      const place = pathFromStart(flags, path);
      writeStdout(jsonLine({ kind: 'message', source, ...messageRecord(message), path: place, size }));
    },
  }).catch(rethrowForStdout);
  if (messages === 0 && !flags.new && !flags.quiet && session.status === 0)
    session.say(
      format === 'maildir'
        ? 'no messages to export; any that match are in the Maildir already'
        : 'no messages to export',
    );
  else sumUp(messages, 'message', bytes, flags, session);
}
