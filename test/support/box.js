import { spawn, spawnSync } from 'node:child_process';
import { createCipheriv, createHash } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = path.join(ROOT, 'dist/bin');

/** Random-looking bytes that are the same in every run. */
export function noise(size, seed = 0) {
  const key = createHash('sha256').update(`${size}/${seed}`).digest();
  return createCipheriv('aes-256-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(size));
}

/** Every file under `folder`, hidden ones too, by relative path. */
export function readTree(folder) {
  const files = {};
  for (const name of fs.readdirSync(folder, { recursive: true }).sort()) {
    const file = path.join(folder, name);
    if (fs.lstatSync(file).isFile()) files[name] = fs.readFileSync(file);
  }
  return files;
}

function outcome(status, signal, stdout, stderr) {
  const text = stdout.toString();
  return { status, signal, bytes: stdout, stdout: text, lines: text.split('\n').slice(0, -1), stderr: `${stderr}` };
}

/** A test's own world: commands start in `out`, inputs go in `in`, and TMPDIR is `tmp`. Nothing can be mailed. */
export class Box {
  constructor(t) {
    this.root = fs.realpathSync(fs.mkdtempSync(path.join(tmpdir(), 'mpack-test-')));
    for (const name of ['in', 'out', 'tmp']) {
      this[name] = path.join(this.root, name);
      fs.mkdirSync(this[name]);
    }
    this.spool = path.join(this.tmp, 'm-prts-tester');
    this.env = {
      PATH: `${BIN}:${path.dirname(process.execPath)}:${process.env.PATH}`,
      HOME: this.root,
      TMPDIR: this.tmp,
      USER: 'tester',
      TZ: 'UTC',
      MPACK_SENDMAIL: path.join(this.root, 'no-sendmail'),
    };
    t.after(() => fs.rmSync(this.root, { recursive: true, force: true }));
  }

  /** Writes an input file and returns its path. */
  put(name, content, mode) {
    const file = path.resolve(this.in, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, content, { mode });
    return file;
  }

  /** Writes each message as an input file, and returns their paths. */
  putAll(messages) {
    return messages.map((message, index) => this.put(`m${index}`, message));
  }

  run(command, args = [], { input = '', env, cwd = this.out } = {}) {
    const options = { input, cwd, env: { ...this.env, ...env }, maxBuffer: 2 ** 30, timeout: 300_000 };
    const result = spawnSync(command, args, options);
    if (result.error && result.error.code !== 'EPIPE') throw result.error;
    return outcome(result.status, result.signal, result.stdout, result.stderr);
  }

  /** Like `run`, without blocking. Standard input stays open unless `input` is given. */
  start(command, args = [], { input, env, cwd = this.out, timeout = 300_000 } = {}) {
    const child = spawn(command, args, { cwd, env: { ...this.env, ...env }, timeout });
    const stdout = [];
    const stderr = [];
    child.stdout.on('data', (chunk) => stdout.push(chunk));
    child.stderr.on('data', (chunk) => stderr.push(chunk));
    child.stdin.on('error', () => {});
    if (input !== undefined) child.stdin.end(input);
    const done = new Promise((resolve, reject) => {
      child.on('error', reject);
      child.on('close', (status, signal) =>
        resolve(outcome(status, signal, Buffer.concat(stdout), Buffer.concat(stderr))),
      );
    });
    return { child, done };
  }

  files() {
    return readTree(this.out);
  }

  /** What is directly in `out`, folders and hidden entries too. */
  names() {
    return fs.readdirSync(this.out).sort();
  }
}

/** Polls until `condition` holds. The deadline only turns a hang into a failure. */
export async function until(condition) {
  for (const deadline = Date.now() + 60_000; !condition(); ) {
    if (Date.now() > deadline) throw new Error(`never happened: ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}

/** The environment that makes a command's file system calls fail as `rule` says; see faults.cjs. */
export function withFault(rule) {
  return { NODE_OPTIONS: `--require "${path.join(ROOT, 'test/support/faults.cjs')}"`, FAULT: JSON.stringify(rule) };
}
