// Two passes go through the inputs side by side. `unpack` gives the files and the warnings, and `messages` the people
// and the text, also of messages that have no files.

import { type Message, messages, type UnpackedFile } from '@mpack-mime/core/web';
import type { FoundFile, Given, ReadJob } from '../model.js';
import { safeName } from '../names.js';
import { Catalogue, keyOf } from './catalogue.js';
import { placedFiles, readBody } from './files.js';
import { PieceTally } from './pieces.js';
import { Meter, report, throttled } from './report.js';
import { TextReader } from './text.js';
import { LARGEST_PICTURE, pictureType, thumbnailOf } from './thumbnail.js';

const EXTENSIONS: Record<string, string | undefined> = {
  'application/pdf': '.pdf',
  'application/zip': '.zip',
  'message/rfc822': '.eml',
  'text/calendar': '.ics',
  'text/html': '.html',
  'text/plain': '.txt',
};

class Reader {
  private readonly catalogue = new Catalogue();
  private readonly pieces = new PieceTally();
  private readonly texts = new TextReader();
  private readonly meters: Meter[];
  private readonly messages: AsyncGenerator<Message, void>;

  constructor(
    private readonly inputs: readonly Given[],
    private room: number,
  ) {
    const publish = throttled(() => this.publish());
    this.meters = [new Meter(inputs, publish), new Meter(inputs, publish)];
    this.messages = messages(inputs, { onWarning() {}, onError() {}, onProgress: this.meters[1].onProgress });
  }

  async run(): Promise<void> {
    const { catalogue, pieces } = this;
    const files = placedFiles(this.inputs, {
      onProgress: this.meters[0].onProgress,
      onPiece: (piece) => pieces.add(piece),
      onError: (error) => catalogue.addError(error),
      onWarning: (warning) =>
        warning.code === 'missing-piece' ? pieces.addWarning(warning) : catalogue.addWarning(warning),
    });
    try {
      for await (const [place, file] of files) {
        const key = keyOf(file.source, file.message.number);
        catalogue.hold(key);
        await this.readMessagesUpTo(key);
        catalogue.addFile(file, await this.take(place, file));
      }
      catalogue.hold(undefined);
      await this.readMessagesUpTo(undefined);
    } finally {
      this.publish();
    }
    report({ kind: 'read', problems: catalogue.otherProblems(), waiting: pieces.waiting() });
  }

  private async readMessagesUpTo(key: string | undefined): Promise<void> {
    while (key === undefined || !this.catalogue.has(key)) {
      const { done, value: message } = await this.messages.next();
      if (done) return;
      if (message.type === 'message/partial') this.pieces.addTitle(message);
      else this.catalogue.addMessage(message, await this.texts.read(message));
      message.dispose();
    }
  }

  private async take(place: number, file: UnpackedFile): Promise<FoundFile> {
    let picture: string | undefined;
    const { size, isCut, content } = await readBody(file, (start) => {
      picture = pictureType(start);
      return Math.max(this.room, picture ? LARGEST_PICTURE : 0);
    });
    const isKept = size <= this.room;
    if (isKept) this.room -= size;
    const extension = picture?.replace('image/', '.') ?? EXTENSIONS[file.type] ?? '';
    return {
      place,
      size,
      name: safeName(file.name ?? '') || `unnamed${extension}`,
      condition: isCut ? 'damaged' : 'whole',
      content: isKept ? content : undefined,
      thumbnail: picture && content ? await thumbnailOf(content, picture) : undefined,
    };
  }

  private publish(): void {
    report({ kind: 'progress', fraction: (this.meters[0].fraction + this.meters[1].fraction) / 2 });
    const changed = this.catalogue.takeChanged();
    if (changed.length > 0) report({ kind: 'messages', messages: changed });
  }
}

export function read({ inputs, room }: ReadJob): Promise<void> {
  return new Reader(inputs, room).run();
}
