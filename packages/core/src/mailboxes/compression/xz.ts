import xz from 'xz-decompress';
import { asBuffer, END } from '../../bytes/chunks.js';
import type { ByteWindow } from '../../bytes/window.js';

/** What the library keeps to itself. The package's version is pinned for this, and a test reads xz inside xz. */
interface XzInternals {
  _getModuleInstance(): Promise<void>;
  _contextMutex: { acquire(): Promise<void>; release(): void };
}

// The library lets one stream at a time use its WebAssembly instance, so xz inside xz, or two calls at once, would wait
// for ever. Each stream gets an instance of its own instead.
const internals = xz.XzReadableStream as unknown as XzInternals;
internals._contextMutex = { acquire: () => internals._getModuleInstance(), release: () => {} };

/** Reads all the streams that follow each other, as the library cannot say where one ends. */
export async function* unxz(window: ByteWindow): AsyncGenerator<Buffer, string | undefined> {
  let failure: { error: unknown } | undefined;
  const source = new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const next = await window.next().catch((error: unknown) => {
          failure = { error };
          return END;
        });
        if (next.done) controller.close();
        else controller.enqueue(Buffer.from(next.value));
      },
    },
    { highWaterMark: 0 },
  );
  const reader = new xz.XzReadableStream(source).getReader();
  for (;;) {
    const next = await reader.read().catch(() => undefined);
    if (failure) throw failure.error;
    if (!next) return 'it is cut short or broken, or uses SHA-256 or a filter, which only the xz command reads';
    if (next.done) return undefined;
    yield asBuffer(next.value);
  }
}
