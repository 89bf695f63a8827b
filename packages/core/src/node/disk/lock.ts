import { writeFileSync } from 'node:fs';
import { MpackError } from '../../errors.js';
import { removeIfThere } from './io.js';
import { ownedName, sweep } from './owner.js';

const PATIENCE_MS = 120_000;

/**
 * Waits until no other process holds the lock on `folder`, and returns the path of the mark to remove afterwards.
 * Node has no flock, and a single lock file cannot be taken from a dead process without a race. So each contender
 * puts down its own mark, and wins if it sees no other.
 */
export async function takeLock(folder: string, signal?: AbortSignal, patienceMs = PATIENCE_MS): Promise<string> {
  const deadline = Date.now() + patienceMs;
  for (let attempt = 1; ; attempt++) {
    const mine = ownedName('lock');
    let rival: string | undefined = mine;
    try {
      writeFileSync(`${folder}/${mine}`, '', { flag: 'wx', mode: 0o600 });
      rival = sweep(folder, 'lock').find((name) => name !== mine);
      if (!rival) return `${folder}/${mine}`;
    } finally {
      if (rival) removeIfThere(`${folder}/${mine}`);
    }
    if (Date.now() > deadline) throw new MpackError('write', `${folder}/${rival}: another process keeps this lock`);
    await new Promise((resolve) => setTimeout(resolve, Math.random() * Math.min(2 ** attempt, 100)));
    signal?.throwIfAborted();
  }
}

/** Runs `action` while no other process holds the lock on `folder`. */
export async function withLock<T>(folder: string, action: () => T | Promise<T>, signal?: AbortSignal): Promise<T> {
  const mark = await takeLock(folder, signal);
  try {
    return await action();
  } finally {
    removeIfThere(mark);
  }
}
