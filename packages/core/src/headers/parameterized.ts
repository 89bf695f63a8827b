// A Content-Type or Content-Disposition as a user gives it, checked against RFC 2045 §5.1.

import { extendedParameter, isPrintableAscii, quoted } from './encode.js';

const TOKEN = String.raw`[\w!#$%&'*+.^\x60{|}~-]+`;
const PARAMETER = new RegExp(String.raw`^(${TOKEN}) *= *(?:("(?:[^"\\]|\\.)*")|([^"]+))$`);
const LONGEST_PARAMETER = 900;

export interface GivenValue {
  value: string;
  /** By lower-case name, each ready to be written. */
  parameters: Map<string, string>;
}

/** A value that needs quotes gets them. Undefined if the meaning is in doubt. */
export function parseGivenValue(text: string): GivenValue | undefined {
  const [value = '', ...entries] = (text.match(/(?:"(?:[^"\\]|\\.)*"|[^;])+/g) ?? []).map((entry) => entry.trim());
  if (!new RegExp(`^${TOKEN}(/${TOKEN})?$`).test(value) || value.length > 255) return undefined;
  const parameters = new Map<string, string>();
  for (const entry of entries.filter(Boolean)) {
    const [, name, inQuotes, bare] = PARAMETER.exec(entry) ?? [];
    if (!name || parameters.has(name.toLowerCase()) || entry.length > LONGEST_PARAMETER) return undefined;
    // RFC 2231 gives a star, an apostrophe and a percent sign meanings of their own.
    if (name.endsWith('*') && !/^([\w-]*'[\w-]*')?([\w!#$&+.^`{|}~-]|%[0-9a-f]{2})+$/i.test(bare ?? ''))
      return undefined;
    if (/^[^*]+\*(0\*)?$/.test(name) && !bare.includes("'")) return undefined;
    const plain = inQuotes?.slice(1, -1).replace(/\\(.)/g, '$1') ?? bare;
    const isToken = name.endsWith('*') || /^[\w!#$&+.^`{|}~-]+$/.test(plain);
    const written = `${name}=${inQuotes ?? (isToken ? bare : quoted(bare))}`;
    parameters.set(name.toLowerCase(), isPrintableAscii(plain) ? written : extendedParameter(name, plain).join('; '));
  }
  return { value, parameters };
}

export function formatParameterized(text: string): string | undefined {
  const given = parseGivenValue(text);
  return given && [given.value, ...given.parameters.values()].join('; ');
}
