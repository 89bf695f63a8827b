import type { FoundMessage } from '../model.js';
import { counted } from '../words.js';
import { messageCard, type OnSave } from './card.js';
import { byId } from './dom.js';

const PAGE_LENGTH = 20;
const FEWEST_TO_SEARCH = 5;

function fileCount(messages: readonly FoundMessage[]): number {
  return messages.reduce((sum, { files }) => sum + files.length, 0);
}

/** The messages that were found. Only one page of them is in the document at a time. */
export class MessageList {
  /** Those that pass the search, on any page. */
  matching: FoundMessage[] = [];
  private readonly messages = new Map<string, FoundMessage>();
  private cards = new Map<FoundMessage, HTMLElement>();
  private page = 0;
  private isFinished = false;
  private readonly place = byId('messages');
  private readonly search = byId<HTMLInputElement>('search');
  private readonly withFiles = byId<HTMLInputElement>('with-files');

  constructor(private readonly onSave: OnSave) {
    this.search.oninput = this.withFiles.onchange = () => {
      this.page = 0;
      this.render();
    };
    byId('previous').onclick = () => this.turn(-1);
    byId('next').onclick = () => this.turn(1);
  }

  clear(): void {
    this.messages.clear();
    this.page = 0;
    this.isFinished = this.withFiles.checked = false;
    this.search.value = '';
    this.render();
  }

  update(messages: readonly FoundMessage[]): void {
    for (const message of messages) this.messages.set(message.key, message);
    this.render();
  }

  /** Only now is "all" all. */
  finish(): void {
    this.isFinished = true;
    this.render();
  }

  totals(): { messages: number; files: number } {
    return { messages: this.messages.size, files: fileCount([...this.messages.values()]) };
  }

  private turn(pages: number): void {
    this.page += pages;
    this.render();
    this.place.focus({ preventScroll: true });
    byId('tools').scrollIntoView();
  }

  private matches(): FoundMessage[] {
    const words = this.search.value.normalize('NFC').match(/\S+/g) ?? [];
    const patterns = words.map((word) => new RegExp(word.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), 'i'));
    const has = ({ subject, from, folder, files, text }: FoundMessage, pattern: RegExp): boolean =>
      [subject, from, folder, text].some((field) => field && pattern.test(field)) ||
      files.some(({ name }) => pattern.test(name));
    const fewestFiles = this.withFiles.checked ? 1 : 0;
    return [...this.messages.values()].filter(
      (message) => message.files.length >= fewestFiles && patterns.every((pattern) => has(message, pattern)),
    );
  }

  private render(): void {
    this.matching = this.matches();
    const { length } = this.matching;
    const start = this.page * PAGE_LENGTH;
    const end = Math.min(length, start + PAGE_LENGTH);
    this.showCards(this.matching.slice(start, end));

    const files = fileCount(this.matching);
    const isNarrowed = length < this.messages.size;
    byId('save-all').hidden = !this.isFinished || files < 2;
    const which = files === 2 ? 'both files' : `${isNarrowed ? 'these' : 'all'} ${counted(files, 'file')}`;
    byId('save-all').textContent = `Save ${which} as a zip`;
    byId('finder').hidden = this.messages.size < FEWEST_TO_SEARCH;
    byId('matches').textContent = isNarrowed ? `${counted(length, 'message')} found` : '';
    byId('pages').hidden = length <= PAGE_LENGTH;
    byId('range').textContent = `${start + 1} to ${end} of ${length.toLocaleString('en')}`;
    byId<HTMLButtonElement>('previous').disabled = start === 0;
    byId<HTMLButtonElement>('next').disabled = end === length;
  }

  /** A card that stays is not touched, so it keeps the focus and the selection while more messages arrive. */
  private showCards(shown: readonly FoundMessage[]): void {
    const cards = new Map(shown.map((each) => [each, this.cards.get(each) ?? messageCard(each, this.onSave)]));
    for (const [message, card] of this.cards) if (!cards.has(message)) card.remove();
    for (const [index, card] of [...cards.values()].entries()) {
      const there = this.place.children.item(index);
      if (there !== card) this.place.insertBefore(card, there);
    }
    this.cards = cards;
  }
}
