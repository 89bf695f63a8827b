// Sending through the library, and stand-ins for sendmail.
import fs from 'node:fs';
import { compose, deliver } from 'mpack-mime';
import { noise, readTree } from './box.js';
import { Transcript } from './in-process.js';

export const DATA = noise(100_000);

/** Delivers DATA in three pieces as mpack does, but without its seconds between tries. */
export async function attempt(route, options, deliverOptions) {
  const session = new Transcript('mpack');
  const attachments = [{ name: 'a.bin', content: DATA }];
  const message = await compose({ from: 'me@x.example', to: 'a@x.example', attachments, maxSize: 50_000, ...options });
  const onWarning = (warning) => session.warn(warning);
  await deliver(message, route, { timeoutMs: 5000, retryDelaysMs: [1, 1, 1], onWarning, ...deliverOptions }).catch(
    (error) => session.fail(Object.assign(session, { error }).error),
  );
  message.dispose();
  return session;
}

/** A sendmail or inews that records each call as in/calls/N.args and N.text, and then runs `ending`. */
export function program(box, name, ending = '') {
  fs.mkdirSync(`${box.in}/calls`);
  const script = `#!/bin/sh\ncd '${box.in}/calls'; n=$(($(ls | wc -l) / 2 + 1)); printf '%s\\n' "$@" > $n.args; cat > $n.text\n${ending}\n`;
  const calls = (kind) =>
    Object.entries(readTree(`${box.in}/calls`)).flatMap(([file, text]) => (file.endsWith(kind) ? [`${text}`] : []));
  return { path: box.put(`bin/${name}`, script, 0o755), calls };
}
