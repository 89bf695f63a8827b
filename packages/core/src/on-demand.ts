/** For a module that may be asked for again and again. Even once it is loaded, an `import()` of it is slow. */
export function onDemand<Module>(load: () => Promise<Module>): () => Promise<Module> {
  let module: Promise<Module> | undefined;
  return () => {
    module ??= load();
    return module;
  };
}
