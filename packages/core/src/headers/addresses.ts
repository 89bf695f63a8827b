import { host } from '#host';
import { MpackError } from '../errors.js';
import { checkFieldName, encodeText, encodeWords, field, isPrintableAscii, oneLine, quoted } from './encode.js';

type Parser = (text: string, options: { flatten: true }) => { name: string; address: string }[];
const addressParser = (): Parser | { default: Parser } => host.require('nodemailer/lib/addressparser');

export interface Address {
  name?: string;
  /** May be a bare local name, which sendmail understands. */
  address: string;
}

function parseOne(text: string): Address[] {
  // The library drops a bare local name, and most addresses do not need it loaded.
  if (!/[\s<>()":;]/.test(text)) return [{ address: text }];
  const loaded = addressParser();
  return (typeof loaded === 'function' ? loaded : loaded.default)(text, { flatten: true });
}

function checked({ name, address }: Address, given: string): Address {
  const at = address.lastIndexOf('@');
  const isSound = /^("[^"]*"|[^\s<>,;"@]+)(@[^\s<>,;"@]+)?$/.test(address) && address.length <= 320;
  if (!isSound) throw new MpackError('usage', `"${given}" is not an address`);
  if (address.startsWith('-')) throw new MpackError('usage', `the address "${address}" would be taken for an option`);
  if (at < 0 || isPrintableAscii(address.slice(at))) return { name, address };
  // A URL's host is the one form of punycode that every runtime has.
  const url = `http://${address.slice(at + 1)}`;
  const domain = !/[/?#:\\]/.test(address.slice(at)) && URL.canParse(url) && new URL(url).hostname;
  if (!domain) throw new MpackError('usage', `"${given}" is not an address`);
  return { name, address: `${address.slice(0, at)}@${domain}` };
}

/** Each string may hold several addresses, with commas between them. */
export function parseAddresses(given: string | readonly string[] = []): Address[] {
  return [given].flat().flatMap((text) => {
    if (/[\0-\x08\n-\x1f\x7f]/.test(text))
      throw new MpackError('usage', `the address "${text}" has a control character in it`);
    const entries = (text.match(/(?:"(?:[^"\\]|\\.)*"|\([^()]*\)|[^,])+/g) ?? [])
      .map((entry) => entry.trim())
      .filter(Boolean);
    const addresses = entries.flatMap(parseOne);
    if (addresses.length === 0) throw new MpackError('usage', `"${text}" is not an address`);
    return addresses.map((each) => checked(each, text));
  });
}

export function formatAddress({ name, address }: Address): string {
  if (!name) return address;
  if (!isPrintableAscii(name) || name.length > 200) return `${encodeWords(name)} <${address}>`;
  return `${/^[\w !#$%&'*+/^`{|}~=?-]+$/.test(name) ? name : quoted(name)} <${address}>`;
}

export function addressField(name: string, addresses: Address[]): string {
  return addresses.length === 0 ? '' : field(name, addresses.map(formatAddress).join(', '));
}

export function isAddressField(name: string): boolean {
  return /^((resent-)?(from|sender|to|cc|bcc)|(mail-)?(reply|followup)-to|disposition-notification-to|return-receipt-to|errors-to)$/i.test(
    name,
  );
}

/** Any field. Only the names in a list of addresses may be encoded, and nothing in a field with parameters. */
export function anyField(name: string, value: string): string {
  checkFieldName(name);
  if (isAddressField(name) && value.includes('@')) return addressField(name, parseAddresses(oneLine(value)));
  return field(name, /^content-(type|disposition)$/i.test(name) ? oneLine(value) : encodeText(value));
}
