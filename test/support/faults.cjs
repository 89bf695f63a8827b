// Preloaded into a command to make the file system misbehave in ways that a test cannot otherwise arrange.
const fs = require('node:fs');
const { errno } = require('node:os').constants;

const { noLinks, fullAfterBytes, killAtCall, log } = JSON.parse(process.env.FAULT);

function failure(code, syscall) {
  return Object.assign(new Error(`${code}: ${syscall}`), { code, errno: -errno[code], syscall });
}

function wrap(name, before) {
  const original = fs[name];
  fs[name] = (...args) => {
    before(...args);
    return original(...args);
  };
}

if (noLinks) {
  wrap('linkSync', () => {
    throw failure('EPERM', 'link');
  });
}

if (fullAfterBytes !== undefined) {
  let written = 0;
  wrap('writeSync', (fd, _bytes, _offset, length) => {
    if (fd > 2) written += length;
    if (fd > 2 && written > fullAfterBytes) throw failure('ENOSPC', 'write');
  });
}

// What a killed process wrote survives without a sync, so there is no need to wait for the disk.
if (killAtCall) fs.fsyncSync = () => {};

const CHANGES = ['mkdir', 'open', 'write', 'writeFile', 'fsync', 'link', 'unlink', 'rename', 'rm', 'rmdir'];
const { writeSync } = fs;
let calls = 0;
for (const name of CHANGES) {
  wrap(`${name}Sync`, (first, second) => {
    // These leave nothing that a kill before the next call would not show as well.
    const changesNothing = name === 'fsync' || (name === 'open' && (second ?? 'r') === 'r');
    if (!changesNothing && ++calls === killAtCall) process.kill(process.pid, 'SIGKILL');
    if (log && name !== 'write') writeSync(2, `${name} ${first} ${typeof second === 'string' ? second : ''}\n`);
  });
}
