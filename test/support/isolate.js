// Imported by each test file that calls the library, which would otherwise use the machine's own folders, language
// and time zone.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { tmpdir } from 'node:os';
import path from 'node:path';

const home = fs.mkdtempSync(path.join(tmpdir(), 'mpack-home-'));
process.on('exit', () => fs.rmSync(home, { recursive: true, force: true }));

Object.assign(process.env, { HOME: home, TMPDIR: home, USER: 'tester', TZ: 'UTC' });
for (const name of ['LC_ALL', 'LC_CTYPE', 'LANG', 'NETRC']) delete process.env[name];

// Waiting for the disk changes nothing that a test can see. Commands still do, and core/node/disk/ checks when.
fs.fsyncSync = () => {};
syncBuiltinESMExports();
