// Preloaded into a command to make the file system misbehave in ways that a test cannot otherwise arrange.
const fs = require('node:fs');
const { errno } = require('node:os').constants;

const { noLinks, failsFlush, fullAfterBytes, killAtCall, copyAtEachCall, log, peerAddress } = JSON.parse(
  process.env.FAULT,
);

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

if (failsFlush) fs.fdatasync = (_, done) => setImmediate(done, failure('EIO', 'fdatasync'));

// A server on loopback then passes for one on another machine.
if (peerAddress) require('node:net').Socket.prototype._getpeername = () => ({ address: peerAddress });

if (fullAfterBytes !== undefined) {
  let written = 0;
  wrap('writeSync', (fd, _bytes, _offset, length) => {
    if (fd > 2) written += length;
    if (fd > 2 && written > fullAfterBytes) throw failure('ENOSPC', 'write');
  });
}

const CHANGES = ['mkdir', 'open', 'write', 'writeFile', 'fsync', 'link', 'unlink', 'rename', 'rm', 'rmdir'];
const { writeSync } = fs;
let calls = 0;

function beforeChange() {
  if (++calls === killAtCall) process.kill(process.pid, 'SIGKILL');
  if (!copyAtEachCall) return;
  // Unlike fs.cpSync, this keeps hard links and makes none of the wrapped calls.
  require('node:child_process').execFileSync('cp', ['-a', copyAtEachCall.from, `${copyAtEachCall.to}/${calls}`]);
}

for (const name of CHANGES) {
  wrap(`${name}Sync`, (first, second) => {
    // These leave nothing that a kill before the next call would not show as well.
    const changesNothing = name === 'fsync' || (name === 'open' && (second ?? 'r') === 'r');
    if (!changesNothing) beforeChange();
    if (log && name !== 'write') writeSync(2, `${name} ${first} ${typeof second === 'string' ? second : ''}\n`);
  });
}
