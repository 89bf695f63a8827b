// Each job has a worker of its own, so stopping it is immediate and frees all that it held.

import type { Job, Report } from './model.js';

/** The build puts the bundle of worker/main.ts here. */
declare const WORKER_SOURCE: string;

const workerUrl = URL.createObjectURL(new Blob([WORKER_SOURCE], { type: 'text/javascript' }));

/** Returns a function that stops the job. Nothing is reported after that. */
export function startJob(job: Job, onReport: (report: Report) => void): () => void {
  const worker = new Worker(workerUrl);
  function stop(): void {
    worker.onmessage = worker.onerror = null;
    worker.terminate();
  }
  function pass(report: Report): void {
    if (report.kind !== 'progress' && report.kind !== 'messages') stop();
    onReport(report);
  }
  worker.onmessage = ({ data }: MessageEvent<Report>) => pass(data);
  worker.onerror = ({ message }) => pass({ kind: 'failed', reason: message ?? 'This browser may be too old.' });
  worker.postMessage(job);
  return stop;
}
