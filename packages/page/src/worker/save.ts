import { BlobReader, ZipWriter } from '@zip.js/zip.js/lib/zip-core-native.js';
import type { SaveJob, WantedFile } from '../model.js';
import { BlobBuilder, placedFiles, readBody } from './files.js';
import { Meter, report, throttled } from './report.js';

const CHANGED = 'The mail has been moved or changed since it was opened. Start again, and add it once more.';

/** The wanted files with their bytes. The inputs are read again, as far as is needed, for those that were not kept. */
async function* contents({ inputs, files }: SaveJob): AsyncGenerator<[WantedFile, Blob]> {
  const absent = new Map(files.filter(({ content }) => !content).map((file) => [file.place, file]));
  let done = 0;
  const publish = throttled(() =>
    report({ kind: 'progress', fraction: absent.size > 0 ? meter.fraction : done / files.length }),
  );
  const meter = new Meter(inputs, publish);
  for (const file of files) {
    if (file.content) yield [file, file.content];
    done++;
    publish();
  }
  if (absent.size === 0) return;
  for await (const [place, found] of placedFiles(inputs, { onProgress: meter.onProgress })) {
    const file = absent.get(place);
    if (!file) continue;
    const { content } = await readBody(found, () => file.size);
    if (content?.size !== file.size) break;
    yield [file, content];
    absent.delete(place);
    if (absent.size === 0) return;
  }
  throw new Error(CHANGED);
}

async function zipOf(job: SaveJob): Promise<Blob> {
  const builder = new BlobBuilder();
  const output = new WritableStream<Uint8Array>({ write: (bytes) => builder.add(bytes) });
  // Most attachments are compressed already, and the zip has no further to go than this computer's disk.
  const zip = new ZipWriter(output, { level: 0, useWebWorkers: false });
  for await (const [{ path, date }, content] of contents(job))
    await zip.add(path, new BlobReader(content), date && { lastModDate: date });
  await zip.close();
  return builder.finish();
}

async function onlyFile(job: SaveJob): Promise<Blob> {
  for await (const [, content] of contents(job)) return content;
  throw new Error(CHANGED);
}

export async function save(job: SaveJob): Promise<void> {
  const content = await (job.asZip ? zipOf(job) : onlyFile(job));
  // A browser that had no room for a Blob says so only when that is read.
  await content
    .slice(-1)
    .arrayBuffer()
    .catch(() => Promise.reject(new Error('The browser has no room for it. Search, and save fewer files at a time.')));
  report({ kind: 'saved', content });
}
