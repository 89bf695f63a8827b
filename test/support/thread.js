import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

/**
 * The test runner tracks every promise on its thread, which more than doubles the time for input in tiny chunks.
 * So the test starts its file again on another thread, and what `body` throws there fails it.
 */
export async function testInThread(file, title, body) {
  if (isMainThread) {
    test(title, async () => {
      const worker = new Worker(new URL(file), { workerData: title });
      assert.deepEqual(await once(worker, 'exit'), [0]);
    });
  } else if (workerData === title) {
    await body();
  }
}
