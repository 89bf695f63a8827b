// The walk through inputs: folders, mailboxes and messages. Each failure costs no more than the message that it is in.
import { basename, join } from 'node:path';
import { tap } from '../bytes/chunks.js';
import { damage, MpackError, notice, type Problem } from '../errors.js';
import { unnamedText } from '../formats/inline/search.js';
import { walkMessage } from '../formats/mime.js';
import { deferStreamErrors, type Input, labelOf, type OpenInput, openInput, pathOf } from '../inputs/input.js';
import { ExpansionMeter, LimitError } from '../limits.js';
import { type Held, messagesIn } from '../mailboxes/detect.js';
import { filesIn } from '../mailboxes/folder.js';
import { dropDescription, type Finds, type Origin, type Run, type Scope, warn } from './extraction.js';
import { walkContainer } from './openings.js';

function isLimit(error: unknown, ...limits: LimitError['limit'][]): boolean {
  return error instanceof LimitError && limits.includes(error.limit);
}

/** Errors from deep inside do not know which input they are about. */
function located(error: unknown, source: string, number?: number): unknown {
  if (error instanceof LimitError || (error instanceof MpackError && error.code === 'damaged')) {
    const where = `${source}${number ? `, message ${number}` : ''}: `;
    if (!error.message.startsWith(source)) error.message = where + error.message;
  }
  return error;
}

async function* walkHeld(scope: Scope, held: Held, input: OpenInput, isInFolder: boolean): Finds {
  // A folder holds all sorts of files, and nobody has said that these are mail.
  const notMail = (message: string): Problem => (isInFolder ? notice : damage)('not-mail', message);
  if (held.kind === 'message') {
    yield* walkMessage(scope, held.chunks, true);
  } else if (held.kind === 'container') {
    const name = input.path && basename(input.path);
    yield { role: 'structure', scope, type: held.container.type, name };
    yield* walkContainer(scope, held.container, held.chunks, held.stored, name, true);
  } else if (held.kind === 'text') {
    const { finds } = scope.run;
    const context = { isWhole: true, isPlainMessage: true };
    yield* unnamedText({ ...scope, part: '1' }, { type: 'text/plain', body: held.chunks }, context);
    if (scope.run.finds > finds) return;
    warn(
      scope,
      held.isBinary
        ? notMail('this is not mail, but binary data')
        : notice('not-mail', 'this is text without mail headers'),
    );
  } else {
    warn(
      scope,
      held.kind === 'empty'
        ? notice('not-mail', 'this is empty')
        : notMail(`this is not mail, but ${held.description}`),
    );
  }
}

async function* walkFile(run: Run, input: OpenInput, isInFolder: boolean): Finds {
  const { label: source, size } = input;
  const { onProgress } = run.options;
  const meter = new ExpansionMeter(run.limits);
  run.meter = meter;
  let done = 0;
  const chunks = tap(input.chunks, ({ length }) => {
    meter.consumed += length;
    done += length;
    onProgress?.({ source, done, total: size || undefined });
  });
  for await (const held of messagesIn(chunks, input.stored, meter, (problem) => run.warn({ ...problem, source }))) {
    const isMessage = held.kind === 'message';
    const origin: Origin = {
      source,
      number: isMessage ? held.number : undefined,
      emlxPath: isMessage && held.isEmlx ? (input.path ?? '') : undefined,
      envelope: {},
      sizeBound: size,
      parts: 0,
    };
    // A container that is read at random is not counted on its way in.
    if (held.kind === 'container') meter.consumed += size;
    try {
      yield* walkHeld(
        { run, origin, part: '', depth: 0, container: undefined, isAttached: false, isJoined: false },
        held,
        input,
        isInFolder,
      );
    } catch (error) {
      if (isLimit(error, 'maxOutput', 'maxExpansion')) throw error;
      run.fail(located(error, source, origin.number));
    } finally {
      dropDescription(origin);
    }
  }
}

async function* walkInput(run: Run, input: Input, isInFolder: boolean): Finds {
  try {
    const opened = await openInput(input, run.options.signal);
    if (opened === 'folder') {
      const folder = pathOf(input) as string;
      for (const name of filesIn(folder, run.options.outputFolder, (error) => run.fail(error))) {
        yield* walkInput(run, { label: join(labelOf(input), name), path: `${folder}/${name}` }, true);
      }
      return;
    }
    try {
      yield* walkFile(run, opened, isInFolder);
    } finally {
      opened.close();
    }
  } catch (error) {
    if (isLimit(error, 'maxOutput')) throw located(error, labelOf(input));
    run.fail(located(error, labelOf(input)));
  }
}

export async function* walk(run: Run, inputs: Input | readonly Input[]): Finds {
  const all: readonly Input[] = Array.isArray(inputs) ? inputs : [inputs];
  let hasFailed = false;
  deferStreamErrors(all);
  try {
    for (const input of all) {
      run.options.signal?.throwIfAborted();
      const { finds, failures } = run;
      yield* walkInput(run, input, false);
      if (run.finds === finds && run.failures === failures) run.options.onNothing?.(labelOf(input));
    }
  } catch (error) {
    hasFailed = true;
    throw error;
  } finally {
    run.spool?.close();
    if (!hasFailed) run.finish();
  }
}
