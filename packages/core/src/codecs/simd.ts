/** The part of the WebAssembly API that is used here; Node's types leave it to the browser's. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: { memory: { buffer: ArrayBuffer } } };
};

/** Until this much has been through a codec, compiling its module would cost more than it saves. */
export const SIMD_THRESHOLD = 16 * 1024;

/** Makes instances of a module, given in base64. There are none without WebAssembly, SIMD, or address space for it. */
export function simdMaker<Functions>(module: string): () => (Functions & { memory: Buffer }) | undefined {
  let compiled: object | undefined;
  let works = true;
  return () => {
    if (!works) return undefined;
    try {
      compiled ??= new WebAssembly.Module(Buffer.from(module, 'base64'));
      const { exports } = new WebAssembly.Instance(compiled);
      return { ...(exports as Functions), memory: Buffer.from(exports.memory.buffer) };
    } catch {
      works = false;
      return undefined;
    }
  };
}
