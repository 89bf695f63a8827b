// Small pictures of raster images. The kind is told by the bytes alone, so that SVG or HTML cannot pass for one.

export const LARGEST_PICTURE = 32 * 1024 * 1024;
/** A few kB can claim to be an image that would fill all memory. */
const MOST_PIXELS = 110_000_000;
/** Twice what the page shows, for fine screens. */
const SIDE = 112;
/** Up to this many bytes and pixels, an image that cannot move is its own thumbnail. */
const [SMALL_FILE, SMALL_IMAGE] = [8 * 1024, 250_000];

type Size = [width: number, height: number];

function jpegSize(view: DataView): Size {
  for (let at = 2; ; ) {
    const marker = view.getUint16(at);
    if (marker < 0xffc0) throw new RangeError('not a marker');
    const isFrame = marker <= 0xffcf && ![0xffc4, 0xffc8, 0xffcc].includes(marker);
    if (isFrame) return [view.getUint16(at + 7), view.getUint16(at + 5)];
    at += marker === 0xffff ? 1 : 2 + view.getUint16(at + 2);
  }
}

function webpSize(view: DataView): Size {
  const bits = (at: number, skip: number, count: number): number => (view.getUint32(at, true) >>> skip) % 2 ** count;
  const form = String.fromCharCode(view.getUint8(15));
  if (form === 'X') return [bits(24, 0, 24) + 1, bits(26, 8, 24) + 1];
  return form === 'L' ? [bits(21, 0, 14) + 1, bits(21, 14, 14) + 1] : [bits(26, 0, 14), bits(26, 16, 14)];
}

const KINDS: Record<string, [signature: RegExp, size: (view: DataView) => Size]> = {
  'image/png': [/^\x89PNG\r\n\x1a\n.{4}IHDR/s, (view) => [view.getUint32(16), view.getUint32(20)]],
  'image/jpeg': [/^\xff\xd8\xff/, jpegSize],
  'image/gif': [/^GIF8[79]a/, (view) => [view.getUint16(6, true), view.getUint16(8, true)]],
  'image/webp': [/^RIFF.{4}WEBPVP8/s, webpSize],
  'image/bmp': [/^BM.{12}[(l|]\0/s, (view) => [view.getUint32(18, true), Math.abs(view.getInt32(22, true))]],
};

export function pictureType(start: Uint8Array): string | undefined {
  const text = String.fromCharCode(...start.subarray(0, 16));
  return Object.keys(KINDS).find((type) => KINDS[type][0].test(text));
}

async function shrunk(picture: Blob): Promise<Blob> {
  const bitmap = await createImageBitmap(picture);
  const scale = Math.min(1, SIDE / Math.max(bitmap.width, bitmap.height));
  const [width, height] = [bitmap.width, bitmap.height].map((side) => Math.ceil(side * scale));
  const canvas = new OffscreenCanvas(width, height);
  const context = canvas.getContext('2d', { willReadFrequently: true }) as OffscreenCanvasRenderingContext2D;
  context.imageSmoothingQuality = 'medium';
  context.drawImage(bitmap, 0, 0, width, height);
  bitmap.close();
  return canvas.convertToBlob({ type: 'image/webp' });
}

/** Undefined if the image is too large or broken. The file can be saved all the same. */
export async function thumbnailOf(content: Blob, type: string): Promise<Blob | undefined> {
  if (content.size > LARGEST_PICTURE) return undefined;
  try {
    const picture = content.slice(0, content.size, type);
    const [width, height] = KINDS[type][1](new DataView(await picture.slice(0, 1024 * 1024).arrayBuffer()));
    if (width * height > MOST_PIXELS) return undefined;
    const isSmall = content.size <= SMALL_FILE && width * height <= SMALL_IMAGE;
    return isSmall && type !== 'image/gif' ? picture : await shrunk(picture);
  } catch {
    return undefined;
  }
}
