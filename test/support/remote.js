// Runs the library against a mail server, with the state kept in a test's own box.
import path from 'node:path';
import { unpackTo } from 'mpack-mime';
import { PASSWORD } from './mail-stores.js';

export const stateOf = (box) => path.join(box.root, 'state');

/** The result fills while the run goes on, and `done` gives it at the end. */
function startTaking(box, url, remote = {}, options = {}) {
  const result = { files: [], warnings: [], errors: [], actions: [] };
  result.done = unpackTo(url, box.out, {
    spool: box.spool,
    onFile: ({ savedAs }) => result.files.push(savedAs),
    onWarning: ({ message }) => result.warnings.push(message),
    onError: ({ message }) => result.errors.push(message),
    remote: {
      password: PASSWORD,
      stateFolder: stateOf(box),
      onAction: ({ messageNumber }) => result.actions.push(messageNumber),
      ...remote,
    },
    ...options,
  }).then(() => result);
  return result;
}

export const take = (...args) => startTaking(...args).done;

/** Watches until the test ends, or `stop` is called. */
export function watch(t, box, url, remote = {}, options = {}) {
  const controller = new AbortController();
  const result = startTaking(box, url, { watch: true, ...remote }, { ...options, signal: controller.signal });
  const ended = result.done.catch((error) => error);
  result.stop = () => {
    controller.abort();
    return ended;
  };
  t.after(result.stop);
  return result;
}
