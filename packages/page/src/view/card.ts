// One message, with its files.

import type { FoundFile, FoundMessage } from '../model.js';
import { canRun, counted, sizeInWords } from '../words.js';
import { button, element } from './dom.js';
import { problemNote } from './notes.js';

export type OnSave = (file: FoundFile) => void;

const FILES_AT_ONCE = 50;
const TEXT_AT_FIRST = /^(.{0,400}\n){0,7}.{0,400}/;
const CAUTIONS = {
  whole: '',
  doubtful: 'May be damaged',
  damaged: 'Damaged: it may not open, or may be incomplete',
};
const dates = new Intl.DateTimeFormat(undefined, { dateStyle: 'long', timeStyle: 'short' });

function icon({ name, thumbnail }: FoundFile): HTMLElement {
  const label = element('span', 'icon', /\.(\w{1,4})$/.exec(name)?.[1]);
  label.setAttribute('aria-hidden', 'true');
  if (!thumbnail) return label;
  const image = Object.assign(element('img', 'icon'), { alt: '', src: URL.createObjectURL(thumbnail) });
  image.onload = () => URL.revokeObjectURL(image.src);
  image.onerror = () => {
    URL.revokeObjectURL(image.src);
    image.replaceWith(label);
  };
  return image;
}

function fileRow(file: FoundFile, onSave: OnSave): HTMLElement {
  const { name, size, condition } = file;
  const words = condition === 'whole' ? 'Save' : 'Save anyway';
  const save = button('', words, () => onSave(file));
  save.setAttribute('aria-label', `${words} ${name}`);
  const about = element(
    'div',
    'about',
    element('span', 'name', name),
    element('span', 'quiet', sizeInWords(size)),
    CAUTIONS[condition] && element('span', 'caution', CAUTIONS[condition]),
    canRun(name) && element('span', 'caution', 'This kind of file can do harm. Open it only if you expected it.'),
  );
  return element('li', '', icon(file), about, save);
}

function fileList(files: readonly FoundFile[], onSave: OnSave): HTMLElement {
  const rows = element('ul', 'files');
  const more = button('link', '', () => addRows()[0].querySelector('button')?.focus());
  function addRows(): HTMLElement[] {
    const start = rows.children.length;
    const added = files.slice(start, start + FILES_AT_ONCE).map((file) => fileRow(file, onSave));
    rows.append(...added);
    more.hidden = rows.children.length === files.length;
    more.textContent = `Show more (${counted(files.length - rows.children.length, 'file')} left)`;
    return added;
  }
  addRows();
  return element('div', '', rows, more);
}

function textBlock({ text, isTextCut }: FoundMessage): HTMLElement {
  const whole = isTextCut ? `${text}\n\n[The rest of the text is too long to show here.]` : text;
  const start = TEXT_AT_FIRST.exec(whole)?.[0] ?? '';
  const block = element('div', 'text', whole);
  if (whole.length < start.length + 200) return block;
  let isOpen = true;
  const toggle = button('link', '', flip);
  function flip(): void {
    isOpen = !isOpen;
    block.textContent = isOpen ? whole : `${start.trimEnd()} …`;
    toggle.textContent = isOpen ? 'Show less' : 'Show the whole text';
    toggle.setAttribute('aria-expanded', `${isOpen}`);
  }
  flip();
  return element('div', '', block, toggle);
}

export function messageCard(message: FoundMessage, onSave: OnSave): HTMLElement {
  const { subject, source, from, date, folder, text, files, problems } = message;
  const facts = [from && `From ${from}`, date && dates.format(date), folder && `In ${folder}`];
  return element(
    'article',
    '',
    element('h2', '', element('bdi', '', subject || (from ? '(no subject)' : source))),
    element('p', 'facts quiet', ...facts.map((fact) => fact && element('bdi', '', fact))),
    ...problems.map(problemNote),
    text && textBlock(message),
    files.length > 0 ? fileList(files, onSave) : element('p', 'quiet', 'No files are attached.'),
  );
}
