// Debian's Chromium, for the interop tests. It has a home of its own, and can look up no name.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { after, before } from 'node:test';
import { crc32, deflateSync } from 'node:zlib';
import { chromium } from 'playwright-core';

function launch(home) {
  return chromium.launch({
    executablePath: '/usr/bin/chromium',
    args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
    env: { PATH: process.env.PATH, HOME: home, TMPDIR: home, LANG: 'C.UTF-8' },
    downloadsPath: path.join(home, 'downloads'),
  });
}

/** Starts one browser for the test file, and returns a function that opens a tab for a test. */
export function useBrowser() {
  const home = fs.mkdtempSync(path.join(tmpdir(), 'mpack-browser-'));
  let browser;
  before(async () => {
    browser = await launch(home);
  });
  after(async () => {
    await browser?.close();
    fs.rmSync(home, { recursive: true, force: true });
  });
  return async (t, options) => {
    const context = await browser.newContext({ locale: 'en-GB', timezoneId: 'UTC', ...options });
    t.after(() => context.close());
    return context.newPage();
  };
}

/** `colourAt(x, y)` gives red, green and blue. */
export function png(width, height, colourAt = () => [0, 90, 200]) {
  const u32 = (number) => Buffer.from(Uint32Array.of(number).buffer).reverse();
  const chunk = (name, data) => {
    const body = Buffer.concat([Buffer.from(name), data]);
    return Buffer.concat([u32(data.length), body, u32(crc32(body))]);
  };
  const row = (_, y) => Buffer.from([0, ...Array.from({ length: width }, (_, x) => colourAt(x, y)).flat()]);
  return Buffer.concat([
    Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'),
    chunk('IHDR', Buffer.concat([u32(width), u32(height), Buffer.of(8, 2, 0, 0, 0)])),
    chunk('IDAT', deflateSync(Buffer.concat(Array.from({ length: height }, row)))),
    chunk('IEND', Buffer.alloc(0)),
  ]);
}
