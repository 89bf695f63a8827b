// IMAP's way of writing many UIDs: 1:5,8.

export function packUids(ids: Iterable<string>): string {
  const uids = Uint32Array.from(ids, Number).sort();
  const ranges: string[] = [];
  for (let first = 0, last = 0; first < uids.length; first = ++last) {
    while (uids[last + 1] === uids[last] + 1) last++;
    ranges.push(first === last ? `${uids[first]}` : `${uids[first]}:${uids[last]}`);
  }
  return ranges.join(',');
}

/** As many as a Set can hold. */
const MOST_UIDS = 2 ** 24;

/** Undefined if the text is no such list. */
export function unpackUids(text: string): string[] | undefined {
  const ids: string[] = [];
  for (const range of text === '' ? [] : text.split(',')) {
    const [first, last = first] = range.split(':').map(Number);
    if (!/^\d{1,10}(:\d{1,10})?$/.test(range) || ids.length + last - first >= MOST_UIDS) return undefined;
    for (let uid = first; uid <= last; uid++) ids.push(`${uid}`);
  }
  return ids;
}
