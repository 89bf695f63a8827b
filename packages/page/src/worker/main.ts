import type { Job } from '../model.js';
import { shownLine } from '../names.js';
import { read } from './read.js';
import { report } from './report.js';
import { save } from './save.js';

self.onmessage = async ({ data: job }: MessageEvent<Job>) => {
  try {
    await (job.kind === 'read' ? read(job) : save(job));
  } catch (error) {
    report({ kind: 'failed', reason: shownLine(error instanceof Error ? error.message : `${error}`) });
  }
};
