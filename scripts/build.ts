// Builds dist/: the commands, the library and its types. Our own packages and commander are bundled, and the other
// dependencies stay outside. Whatever the source loads with import() becomes a file of its own, read on first use.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { type BuildOptions, build, type Plugin } from 'rolldown';
import loadWabt from 'wabt';

const manifest: { version: string; bin: Record<string, string>; dependencies: Record<string, string> } = JSON.parse(
  readFileSync('package.json', 'utf8'),
);
const wabt = await loadWabt();

/** `import bytes from './x.wat'` gives the assembled module, in base64. */
const webAssemblyText: Plugin = {
  name: 'wat',
  load(path) {
    if (!path.endsWith('.wat')) return undefined;
    const module = wabt.parseWat(path, readFileSync(path, 'utf8'), { simd: true });
    module.validate();
    return {
      code: `export default '${Buffer.from(module.toBinary({}).buffer).toString('base64')}';`,
      moduleType: 'js',
    };
  },
};

const common: BuildOptions = {
  platform: 'node',
  external: (id) => Object.keys(manifest.dependencies).some((name) => id === name || id.startsWith(`${name}/`)),
  plugins: [webAssemblyText],
  // What one entry point loads on demand, another may need from the start.
  checks: { ineffectiveDynamicImport: false },
  transform: { target: 'node20.19', define: { PACKAGE_VERSION: JSON.stringify(manifest.version) } },
};

/** A mail hook starts a command for every message, and Node starts minified CommonJS soonest. */
async function buildCommand(name: string, outfile: string): Promise<void> {
  await build({
    ...common,
    input: { [name]: `packages/${name}/src/main.ts` },
    output: {
      dir: 'dist/bin',
      format: 'cjs',
      minify: true,
      entryFileNames: '[name].cjs',
      chunkFileNames: `chunks/${name}/[name].cjs`,
      postBanner: ({ isEntry }) => (isEntry ? '#!/usr/bin/env node' : ''),
    },
  });
  chmodSync(outfile, 0o755);
  // So that dist/bin can go on PATH in a checkout.
  symlinkSync(`${name}.cjs`, `dist/bin/${name}`);
}

rmSync('dist', { recursive: true, force: true });
await Promise.all([
  ...Object.entries(manifest.bin).map(([name, outfile]) => buildCommand(name, outfile)),
  build({ ...common, input: 'packages/core/src/index.ts', output: { dir: 'dist/lib' } }),
  // For the few tests that reach below the public API.
  build({
    ...common,
    input: 'test/support/internals.js',
    output: { file: 'build/internals.js', codeSplitting: false },
  }),
]);
execFileSync('node_modules/.bin/tsc', ['-p', 'packages/core'], { stdio: ['ignore', 2, 2] });
