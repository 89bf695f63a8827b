// Builds dist/: one CommonJS file for each command, the library as ES modules, and its types.
// Our own packages and commander are bundled. The other dependencies stay outside, and are loaded on first use.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import loadWabt from 'wabt';

const manifest: { version: string; bin: Record<string, string>; dependencies: Record<string, string> } = JSON.parse(
  readFileSync('package.json', 'utf8'),
);
const wabt = await loadWabt();

/** `import bytes from './x.wat'` gives the assembled module, in base64. */
const webAssemblyText: Plugin = {
  name: 'wat',
  setup(bundler): void {
    bundler.onLoad({ filter: /\.wat$/ }, ({ path }) => {
      const module = wabt.parseWat(path, readFileSync(path, 'utf8'), { simd: true });
      module.validate();
      return { contents: module.toBinary({}).buffer, loader: 'base64' };
    });
  },
};

const common: BuildOptions = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  external: Object.keys(manifest.dependencies),
  plugins: [webAssemblyText],
  logLevel: 'warning',
};

/** CommonJS, because Node starts it sooner than an ES module, and a mail hook starts a command for every message. */
async function buildCommand(name: string, outfile: string): Promise<void> {
  await build({
    ...common,
    entryPoints: [`packages/${name}/src/main.ts`],
    outfile,
    format: 'cjs',
    banner: { js: '#!/usr/bin/env node' },
    define: { 'import.meta.url': '__filename', PACKAGE_VERSION: JSON.stringify(manifest.version) },
  });
  chmodSync(outfile, 0o755);
  // So that dist/bin can go on PATH in a checkout.
  symlinkSync(`${name}.cjs`, `dist/bin/${name}`);
}

rmSync('dist', { recursive: true, force: true });
await Promise.all([
  ...Object.entries(manifest.bin).map(([name, outfile]) => buildCommand(name, outfile)),
  build({ ...common, entryPoints: ['packages/core/src/index.ts'], outdir: 'dist/lib', format: 'esm', splitting: true }),
  // For the few tests that reach below the public API.
  build({ ...common, entryPoints: ['test/support/internals.js'], outdir: 'build', format: 'esm' }),
]);
execFileSync('node_modules/.bin/tsc', ['-p', 'packages/core'], { stdio: ['ignore', 2, 2] });
