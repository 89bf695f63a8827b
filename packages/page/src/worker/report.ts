import type { Progress } from '@mpack-mime/core/web';
import type { Given, Report } from '../model.js';

const PAUSE_MS = 150;

export function report(news: Report): void {
  self.postMessage(news);
}

/** Calls `action` only now and then. A timer would not do, as the worker is seldom idle. */
export function throttled(action: () => void): () => void {
  let last = performance.now();
  return () => {
    if (performance.now() - last < PAUSE_MS) return;
    last = performance.now();
    action();
  };
}

/** How far one pass over the inputs has come. */
export class Meter {
  fraction = 0;
  private readonly starts = new Map<string, number>();
  private total = 0;

  constructor(
    inputs: readonly Given[],
    private readonly onChange: () => void,
  ) {
    for (const { label, data } of inputs) {
      this.starts.set(label, this.total);
      this.total += data.size;
    }
  }

  readonly onProgress = ({ source, done }: Progress): void => {
    this.fraction = Math.max(this.fraction, ((this.starts.get(source) ?? 0) + done) / (this.total || 1));
    this.onChange();
  };
}
