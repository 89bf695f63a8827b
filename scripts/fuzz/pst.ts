// A .pst has a checksum on every page and block, at which ordinary mutations stop. These are made beneath the checksums.
import type { Random } from './mutate.js';

export interface PstSupport {
  pst(folders: object, options: object): Buffer;
  everyKindOfItem(): object;
  VARIANTS: object[];
}

/** With few entries to a leaf, the indexes have branches. */
const LEAF_ROOM = 256;

export function pstSeeds({ pst, everyKindOfItem, VARIANTS }: PstSupport): Buffer[] {
  return VARIANTS.map((variant) => pst(everyKindOfItem(), { ...variant, leafRoom: LEAF_ROOM }));
}

export function forgedPst({ pst, everyKindOfItem, VARIANTS }: PstSupport, random: Random): Buffer {
  const rarity = 2 ** (2 + random(5));
  const edit = (bytes: Buffer, { id = 0, offset = 0 }: { id?: number; offset?: number }): void => {
    while (bytes.length >= 4 && random(rarity) === 0) {
      // Headers are at the start, and the map of a heap and the counts of a page at the end.
      const distance = random(Math.min(bytes.length - 3, 2 ** (3 + random(8))));
      const at = random(3) > 0 ? distance : bytes.length - 4 - distance;
      const words = [0, 0xffffffff, id, offset, 2 * random(id), 32 * random(20), bytes.readUInt32LE(random(at))];
      if (random(2) > 0) bytes[at] = random(2) > 0 ? random(256) : bytes[at] ^ (1 << random(8));
      else bytes.writeUInt32LE(words[random(words.length)], at & ~1);
    }
  };
  return pst(everyKindOfItem(), { ...VARIANTS[random(VARIANTS.length)], leafRoom: LEAF_ROOM, edit });
}
