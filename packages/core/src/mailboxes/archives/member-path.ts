/** A name in an archive as its folders and its own name. It only labels the mail; nothing is written under it. */
export function memberPath(name: string): string[] {
  const steps = name.split('/').filter((step) => step !== '' && step !== '.' && step !== '..');
  return steps.length > 0 ? steps : ['unnamed'];
}
