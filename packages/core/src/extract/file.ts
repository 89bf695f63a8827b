// Hands one file to the consumer, and afterwards opens it if it holds more.
import { type Chunks, drain } from '../bytes/chunks.js';
import { chunksOf } from '../bytes/stored.js';
import { Stash } from '../bytes/temp-file.js';
import { peek } from '../bytes/window.js';
import { notice, type Problem } from '../errors.js';
import { SIGNATURE_LENGTH } from '../formats/format.js';
import { isEncrypted } from '../formats/registry.js';
import { type Finds, type Found, type Scope, warn } from './extraction.js';
import { type Opening, openingFor } from './openings.js';

/** What the consumer reads. It counts against the limits, and a consumer that stops early closes nothing. */
class Body implements AsyncIterableIterator<Buffer> {
  /** What reading threw. The walk throws it again, so that it is handled once, where the message is known. */
  error: unknown;
  isRead = false;
  private isSkipping = false;
  private readonly source: AsyncIterator<Buffer>;

  constructor(
    chunks: Chunks,
    private readonly scope: Scope,
    private readonly copy: Stash | undefined,
  ) {
    this.source = chunks[Symbol.asyncIterator]();
  }

  async next(): Promise<IteratorResult<Buffer>> {
    const { run } = this.scope;
    if (this.error) throw this.error;
    try {
      const next = await this.source.next();
      this.isRead = next.done === true;
      if (next.done) return next;
      run.options.signal?.throwIfAborted();
      run.meter.produce(next.value.length);
      if (!this.isSkipping) run.countOutput(next.value.length);
      this.copy?.tryAppend(next.value);
      return next;
    } catch (error) {
      this.error = error;
      throw error;
    }
  }

  skipRest(): Promise<number> {
    this.isSkipping = true;
    return drain(this);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}

export interface Offer extends Pick<Found, 'role' | 'type' | 'name' | 'charset' | 'fields'> {
  body: Chunks;
  /** Filled while the body is read. Each is worded to follow the file's name. */
  problems?: Problem[];
  /** How to open it, where the caller knows better than its first bytes. */
  opening?: Opening | 'none';
}

export function reportProblems(scope: Scope, name: string | undefined, problems: Problem[]): void {
  for (const problem of problems)
    warn(scope, { ...problem, message: `${name ?? `part ${scope.part}`} ${problem.message}` });
}

export async function* offer(scope: Scope, what: Offer): Finds {
  const { role, type, charset, fields, problems = [], opening: given } = what;
  const { run, origin } = scope;
  const window = await peek(what.body, SIGNATURE_LENGTH);
  const start = window.bytes.subarray(0, SIGNATURE_LENGTH);
  if (isEncrypted(start, type)) problems.push(notice('encrypted', 'is encrypted, and is saved as it is'));
  const opening = given === 'none' || run.options.classic ? undefined : (given ?? openingFor(start, type, what.name));
  const description = role === 'file' ? origin.description : undefined;
  if (description) origin.description = undefined;
  const copy = opening && new Stash();
  try {
    const body = new Body(
      opening?.select?.(window, copy as Stash) ?? window,
      scope,
      opening?.select ? undefined : copy,
    );
    const name = opening?.ownName?.(what.name) ?? what.name;
    const found: Found = { role, scope, type, name, charset, fields, body, description };
    run.finds++;
    try {
      yield found;
      if (!body.isRead) await body.skipRest();
    } finally {
      // Also when the consumer, having read this file, asks for no more.
      if (body.isRead && (!found.isUnwanted || opening)) reportProblems(scope, found.savedAs ?? found.name, problems);
    }
    if (found.isUnwanted) run.unwanted++;
    if (copy?.failure) run.fail(copy.failure);
    else if (opening && copy?.size)
      yield* opening.open({ ...scope, container: scope.part }, chunksOf(copy), copy, what.name);
  } finally {
    copy?.close();
    description?.close();
  }
}
