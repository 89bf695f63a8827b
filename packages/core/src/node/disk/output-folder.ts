import { mkdirSync, statSync } from 'node:fs';
import type { Chunks } from '../../bytes/chunks.js';
import { MpackError } from '../../errors.js';
import { descriptionName, fitted, type SafePath } from '../../extract/names.js';
import { createHash } from '../hash.js';
import { errno, fileError, onFile } from '../system-errors.js';
import type { Duplicates } from './duplicates.js';
import { entryAt, syncFolder } from './io.js';
import { type FinishOptions, type StagedFile, Staging } from './staging.js';

export interface FolderOptions {
  overwrite?: boolean;
  skipDuplicates?: boolean;
  sha256?: boolean;
  mode?: number;
}

export interface SaveOptions extends FinishOptions {
  /** For a generated name, without a dot. */
  extension?: string;
}

export interface Saved extends SafePath {
  size: number;
  sha256?: string;
}

/** How a file system says that it does not like a name. */
const BAD_NAME = ['ENAMETOOLONG', 'EINVAL', 'EILSEQ'];

export function relativePath({ folders, base }: SafePath): string {
  return folders.length === 0 ? base : `${folders.join('/')}/${base}`;
}

/** Writes files under names that `safePath` has made, by 1.6's rules for names that are taken or missing. */
export class OutputFolder {
  private readonly staging: Staging;
  private duplicates: Duplicates | undefined;
  /** One counter serves `.N` suffixes and `partN`, which also keeps many files of one name linear. */
  private counter = 0;
  private descriptionCounter = 0;
  /** Attachments that are themselves called x.desc, which no description may replace. */
  private readonly lookLikeDescriptions = new Set<string>();

  constructor(
    readonly root: string,
    private readonly options: FolderOptions,
  ) {
    if (!onFile('write', root, () => statSync(root)).isDirectory())
      throw new MpackError('write', `${root}: Not a directory`);
    this.staging = new Staging(root);
  }

  /** Undefined if the file is a duplicate. */
  async save(wanted: SafePath, body: Chunks, options: SaveOptions = {}): Promise<Saved | undefined> {
    if (this.options.skipDuplicates) this.duplicates ??= new (await import('./duplicates.js')).Duplicates();
    const hash = this.options.sha256 || this.duplicates ? createHash('sha256') : undefined;
    let file: StagedFile | undefined;
    try {
      file = this.staging.create(this.options.mode);
      for await (const chunk of body) {
        hash?.update(chunk);
        file.write(chunk);
      }
      file.finish(options);
      const sha256 = hash?.digest('hex');
      if (sha256 && (await this.isDuplicate(sha256, file.size, wanted))) return undefined;
      const { folders, base } = await this.publish(file, wanted, options.extension ? `.${options.extension}` : '');
      for (let count = folders.length; options.durable && count >= 0; count--)
        syncFolder(this.pathOf(folders.slice(0, count)));
      if (base.endsWith('.desc')) this.lookLikeDescriptions.add(relativePath({ folders, base }));
      if (sha256) this.duplicates?.add(sha256, this.pathOf([...folders, base]));
      return { folders, base, size: file.size, sha256 };
    } catch (error) {
      throw fileError('write', this.shown(wanted), error);
    } finally {
      file?.discard();
    }
  }

  async saveDescription({ folders, base }: SafePath, text: Chunks, options: FinishOptions): Promise<string> {
    const name = descriptionName(base);
    let file: StagedFile | undefined;
    try {
      file = this.staging.create(this.options.mode);
      for await (const chunk of text) file.write(chunk);
      file.finish(options);
      const mayReplace =
        this.options.overwrite && !this.lookLikeDescriptions.has(relativePath({ folders, base: fitted(name) }));
      let final = fitted(name);
      if (!(await this.take(file, folders, final, mayReplace))) {
        do final = fitted(name, `.${++this.descriptionCounter}`);
        while (!(await this.take(file, folders, final, false)));
      }
      return relativePath({ folders, base: final });
    } catch (error) {
      throw fileError('write', this.shown({ folders, base: name }), error);
    } finally {
      file?.discard();
    }
  }

  close(): void {
    this.staging.close();
  }

  private shown({ folders, base }: SafePath): string {
    const path = relativePath({ folders, base: fitted(base) || `part${this.counter + 1}` });
    return this.root === '.' ? path : `${this.root}/${path}`;
  }

  private pathOf(components: string[]): string {
    return components.length === 0 ? this.root : `${this.root}/${components.join('/')}`;
  }

  private async isDuplicate(sha256: string, size: number, wanted: SafePath): Promise<boolean> {
    if (!this.duplicates) return false;
    const state = this.inspect(wanted.folders, false);
    const { folders, base } = state === 'blocked' ? flattened(wanted) : wanted;
    return this.duplicates.has(sha256, size, state === 'missing' ? undefined : this.pathOf(folders), base);
  }

  /** Goes down the folders one at a time, so that a link or a file in the way is seen and not followed. */
  private inspect(folders: string[], create: boolean): 'there' | 'missing' | 'blocked' {
    for (let count = 1; count <= folders.length; count++) {
      const path = this.pathOf(folders.slice(0, count));
      try {
        if (create && !entryAt(path)) mkdirSync(path);
      } catch (error) {
        if (errno(error) !== 'EEXIST') throw error;
      }
      const stats = entryAt(path);
      if (!stats?.isDirectory()) return stats ? 'blocked' : 'missing';
    }
    return 'there';
  }

  private async publish(file: StagedFile, wanted: SafePath, extension: string): Promise<SafePath> {
    try {
      return await this.name(
        file,
        this.inspect(wanted.folders, true) === 'there' ? wanted : flattened(wanted),
        extension,
      );
    } catch (error) {
      // A subfolder may be closed to us, or on another file system; or this one has stricter rules for names.
      const isFoldersFault = wanted.folders.length > 0 && ['EACCES', 'EXDEV'].includes(errno(error) ?? '');
      if (!isFoldersFault && !BAD_NAME.includes(errno(error) ?? '')) throw error;
      const { base } = flattened(wanted);
      const plain = isFoldersFault ? base : fitted(base.replace(/[^\w.-]|\.$/g, '_'), '', 100);
      return this.name(file, { folders: [], base: plain }, extension);
    }
  }

  private async name(file: StagedFile, { folders, base }: SafePath, extension: string): Promise<SafePath> {
    let final = fitted(base);
    if (base === '' || !(await this.take(file, folders, final, this.options.overwrite))) {
      do final = base === '' ? `part${++this.counter}${extension}` : fitted(base, `.${++this.counter}`);
      while (!(await this.take(file, folders, final, false)));
    }
    return { folders, base: final };
  }

  private take(file: StagedFile, folders: string[], base: string, mayReplace = false): boolean | Promise<boolean> {
    const path = `${this.pathOf(folders)}/${base}`;
    if (!mayReplace || this.duplicates?.needs(path)) return file.claim(path);
    if (entryAt(path)?.isDirectory()) return false;
    file.replace(path);
    this.duplicates?.forget(path);
    return true;
  }
}

function flattened({ folders, base }: SafePath): SafePath {
  return { folders: [], base: base && [...folders, base].join('_') };
}
