// Joins what the person does to the jobs, and the jobs' reports to the view.

import { download } from './download.js';
import { droppedFiles, Inputs } from './inputs.js';
import { startJob } from './jobs.js';
import type { FoundFile, SaveJob, WantedFile } from './model.js';
import { savedName, zipLayout, zipName } from './names.js';
import { Activity } from './view/activity.js';
import { byId } from './view/dom.js';
import { MessageList } from './view/list.js';
import { failureNote, problemNote, stoppedNote, waitingNote } from './view/notes.js';
import { counted } from './words.js';

/** A thirty-second of the computer's memory, and at most 256 MiB. */
const ROOM_FOR_FILES = Math.min(8, (navigator as { deviceMemory?: number }).deviceMemory ?? 4) * 2 ** 25;

const [picker, notes, status] = [byId<HTMLInputElement>('picker'), byId('notes'), byId('status')];
const [reading, saving] = [new Activity(byId('reading')), new Activity(byId('saving'))];
const list = new MessageList(saveOne);
let inputs = new Inputs(ROOM_FOR_FILES);

function clear(): void {
  reading.end();
  list.clear();
  notes.replaceChildren();
  status.textContent = '';
  document.body.classList.toggle('started', inputs.all.length > 0);
  byId('choose').textContent = inputs.all.length > 0 ? 'Add more files' : 'Choose files';
}

function finishReading(endNotes: HTMLElement[], otherwise = 'No messages were found.'): void {
  reading.end();
  list.finish();
  notes.append(...endNotes);
  const { messages, files } = list.totals();
  status.textContent = messages ? `Found ${counted(messages, 'message')} and ${counted(files, 'file')}.` : otherwise;
}

/** All is read again, since a new piece may complete an earlier set. */
async function open(files: readonly File[]): Promise<void> {
  if (files.length === 0) return;
  await inputs.add(files);
  clear();
  const { all } = inputs;
  const stop = startJob({ kind: 'read', inputs: all, room: ROOM_FOR_FILES }, (report) => {
    if (report.kind === 'progress') reading.show(report.fraction);
    if (report.kind === 'messages') list.update(report.messages);
    if (report.kind === 'failed') finishReading([failureNote('Not all of this could be read.', report.reason)]);
    if (report.kind === 'read') {
      const endNotes = [...report.waiting.map(waitingNote), ...report.problems.map(problemNote)];
      finishReading(endNotes, report.waiting.length > 0 ? 'Waiting for more pieces.' : undefined);
    }
  });
  status.textContent = `Opening ${all.length === 1 ? all[0].label : counted(all.length, 'file')}…`;
  reading.begin('Reading', stop, () => finishReading([stoppedNote()]));
}

/** The first is under way. Each takes much memory, so they go one at a time. */
const saves: { job: SaveJob; name: string }[] = [];

function startSaving(): void {
  if (saves.length === 0) return;
  const { job, name } = saves[0];
  const next = (): void => {
    saves.shift();
    startSaving();
  };
  const stop = startJob(job, (report) => {
    if (report.kind === 'progress') return saving.show(report.fraction);
    saving.end();
    if (report.kind === 'saved') download(report.content, name);
    if (report.kind === 'failed') {
      const failure = failureNote(`${name} was not saved.`, report.reason);
      notes.prepend(failure);
      failure.scrollIntoView();
    }
    next();
  });
  saving.begin(`Preparing ${name}`, stop, next);
}

function save(files: WantedFile[], name: string, asZip: boolean): void {
  if (saves.push({ job: { kind: 'save', inputs: [...inputs.all], files, asZip }, name }) === 1) startSaving();
}

function saveOne(file: FoundFile): void {
  const path = savedName(file);
  if (file.content) download(file.content, path);
  else save([{ ...file, path }], path, false);
}

byId('choose').onclick = () => picker.click();
picker.onchange = () => {
  void open(Array.from(picker.files ?? []));
  picker.value = '';
};
byId('reset').onclick = () => {
  inputs = new Inputs(ROOM_FOR_FILES);
  saves.length = 0;
  saving.end();
  clear();
  byId('choose').focus();
};
byId('save-all').onclick = () => save(zipLayout(list.matching), zipName(list.matching), true);

// The whole window takes drops. Otherwise a near miss would make the browser leave the page and open the file itself.
window.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add('dragging');
};
window.ondragleave = () => document.body.classList.remove('dragging');
window.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.remove('dragging');
  if (event.dataTransfer) void droppedFiles(event.dataTransfer).then(open);
};
