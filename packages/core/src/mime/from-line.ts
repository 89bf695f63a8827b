/** `From SENDER DATE`, in the many ways that programs write the date, or with none as Thunderbird may. */
export function isFromLine(line: string): boolean {
  const rest = /^>?From (.{0,400})\r?$/.exec(line)?.[1].trim();
  if (rest === undefined) return false;
  // A time, with a year before it or at the line's end.
  return /^-?$|\d:\d\d(:\d\d)? (\S+ ){0,2}\d{4}( \S+| remote from \S+)?$|\d{4}(-\d\d-\d\d)?[ T]\d\d?:\d\d\S*( \S+){0,2}$/.test(
    rest,
  );
}
