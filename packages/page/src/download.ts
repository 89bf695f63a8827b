/** Long enough for a browser that first asks where to save. */
const URL_LIFETIME_MS = 5 * 60_000;

export function download(content: Blob, name: string): void {
  // With any other type, a browser that was led to this URL might show the file, and run it, as part of this page.
  const href = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), URL_LIFETIME_MS);
}
