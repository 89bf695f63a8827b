// The files that the person drops or picks.

import type { Given } from './model.js';
import { shownLine, UniqueNames } from './names.js';

/** The older way to list a folder fails on a file: URL. Only Chromium has this one. */
type Item = DataTransferItem & { getAsFileSystemHandle?(): Promise<FileSystemHandle | null> };

async function filesUnder(handle: FileSystemHandle): Promise<File[]> {
  if (handle.kind === 'file') return [await (handle as FileSystemFileHandle).getFile()];
  const files: File[][] = [];
  for await (const each of (handle as FileSystemDirectoryHandle).values())
    if (!each.name.startsWith('.')) files.push(await filesUnder(each));
  return files.flat();
}

/** A folder gives the files in it. One that the browser will not list is passed on, and fails when it is read. */
export async function droppedFiles({ items }: DataTransfer): Promise<File[]> {
  const found = Array.from(items, async (item: Item) => {
    const itself = [item.getAsFile() ?? []].flat();
    const folder = item.webkitGetAsEntry()?.isDirectory ? item.getAsFileSystemHandle?.() : undefined;
    return folder?.then((handle) => (handle ? filesUnder(handle) : itself)).catch(() => itself) ?? itself;
  });
  return (await Promise.all(found)).flat();
}

async function isSame(one: File, other: File): Promise<boolean> {
  const ends = async (file: File): Promise<string> =>
    new Blob([file.slice(0, 65_536), file.slice(-65_536)]).text().catch(() => `unreadable ${Math.random()}`);
  return (await ends(one)) === (await ends(other));
}

/** All that has been given so far. Pieces often have one name, size and time, so only content shows a file given twice. */
export class Inputs {
  readonly all: Given[] = [];
  private readonly labels = new UniqueNames();
  private readonly lookalikes = new Map<string, File[]>();

  /** Up to `room` bytes are copied. The next winmail.dat or piece is often saved over the last. */
  constructor(private room: number) {}

  async add(files: readonly File[]): Promise<void> {
    const order = new Intl.Collator(undefined, { numeric: true });
    for (const file of files.toSorted((one, other) => order.compare(one.name, other.name))) {
      const key = [file.name, file.size, file.lastModified].join('/');
      const others = this.lookalikes.get(key) ?? [];
      if ((await Promise.all(others.map((other) => isSame(file, other)))).includes(true)) continue;
      const data = await this.kept(file);
      this.lookalikes.set(key, [...others, data]);
      this.all.push({ label: this.labels.take(shownLine(file.name)), data });
    }
  }

  /** A file that cannot be read is passed on, to fail where that is reported. */
  private async kept(file: File): Promise<File> {
    if (file.size > this.room) return file;
    this.room -= file.size;
    return file.arrayBuffer().then(
      (bytes) => new File([bytes], file.name),
      () => file,
    );
  }
}
