import { MpackError } from '../errors.js';
import { labelOf } from '../inputs/input.js';

export function readServer(url: string): never {
  throw new MpackError('usage', `${labelOf(url)}: mpack-mime/web cannot reach a mail server`);
}
