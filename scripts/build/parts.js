// Bundles the command in parts, which the launcher compiles when they are first needed. V8 takes
// time for every function of a script, even one that never runs.
//
// A module lies in the first part whose entries import it, directly or not. In the other parts a
// stub stands for it, which gets its exports from the launcher's `importShared`.
import { relative, sep } from 'node:path';
import { build } from 'esbuild';
import { root } from './files.js';
import { bundle } from './javascript.js';

const MAIN = 'src/cli/main.ts';

/** The entries of each part. All other modules make the part "rest". */
const ENTRIES = {
  // All that a run on the overlay needs until it finds a change.
  start: [
    MAIN,
    'src/config/resolve.ts',
    'src/cli/commands/run.ts',
    'src/backends/overlay/index.ts',
    'src/backends/overlay/collect.ts',
    'src/store/retention.ts',
  ],
};
const PART_NAMES = [...Object.keys(ENTRIES), 'rest'];

/** Of a bundled package, each part gets the functions that it uses. */
const ownImports = ({ imports }) => imports.filter(({ path }) => path.startsWith('src/'));

/** By module, the name of its part. `inputs` is esbuild's graph of imports. */
function assignParts(inputs) {
  const partOf = new Map();
  const assign = (module, part) => {
    if (partOf.has(module)) return;
    partOf.set(module, part);
    for (const { path, kind } of ownImports(inputs[module])) {
      if (kind === 'import-statement') assign(path, part);
    }
  };
  for (const [part, entries] of Object.entries(ENTRIES)) {
    for (const entry of entries) assign(entry, part);
  }
  for (const module of Object.keys(inputs)) assign(module, 'rest');
  return partOf;
}

/** The modules that the launcher, or a part other than their own, imports. */
function findShared(inputs, partOf) {
  const shared = new Set([MAIN]);
  for (const [module, input] of Object.entries(inputs)) {
    for (const { path } of ownImports(input)) {
      if (partOf.get(path) !== partOf.get(module)) shared.add(path);
    }
  }
  return [...shared];
}

/** By module, the names that it exports, with commas between them. */
async function findExports(modules) {
  const { metafile } = await build({
    ...bundle,
    bundle: false,
    external: [],
    format: 'esm',
    entryPoints: modules,
    outdir: 'unwritten',
    metafile: true,
  });
  const outputs = Object.values(metafile.outputs);
  return new Map(outputs.map(({ entryPoint, exports }) => [entryPoint, exports.join(', ')]));
}

/** An esbuild plugin for one part. Its "shared:MODULE" has a module's exports as a plain object. */
function linkToOtherParts(part, partOf, exportsOf) {
  const setup = (plugin) => {
    plugin.onResolve({ filter: /^shared:/ }, ({ path }) => ({
      path: path.slice('shared:'.length),
      namespace: 'shared',
    }));
    plugin.onLoad({ filter: /./, namespace: 'shared' }, ({ path }) => {
      const names = exportsOf.get(path);
      const contents = `import { ${names} } from './${path}'; export default { ${names} };`;
      return { contents, resolveDir: root };
    });
    plugin.onLoad({ filter: /\.ts$/, namespace: 'file' }, ({ path }) => {
      const module = relative(root, path).replaceAll(sep, '/');
      const home = partOf.get(module);
      if (home === part) return undefined;
      const names = exportsOf.get(module);
      return { contents: `export const { ${names} } = importShared('${home}', '${module}');` };
    });
  };
  return { name: 'link-to-other-parts', setup };
}

const unicodeEscape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** A function for the launcher to call. It exports a loader for each of the part's shared modules. */
async function bundlePart(part, partOf, exportsOf) {
  const loaders = [...exportsOf.keys()]
    .filter((module) => partOf.get(module) === part)
    .map((module) => `'${module}': () => require('shared:${module}').default`);
  const { outputFiles } = await build({
    ...bundle,
    stdin: { contents: `part.loaders = { ${loaders.join(', ')} };`, resolveDir: root },
    plugins: [linkToOtherParts(part, partOf, exportsOf)],
    minify: true,
    lineLimit: 160,
    banner: {
      js: "(function (part, require, __dirname, importPackage, importShared) {'use strict';",
    },
    footer: { js: '});' },
  });
  // A script from a code cache cannot use `import()`, so the launcher lends it a function.
  const text = outputFiles[0].text.replace(/(?<![\w.$])import\(/g, 'importPackage(');
  // The launcher reads it as Latin-1, which is faster.
  return text.replace(/[^\0-\x7f]/g, unicodeEscape);
}

/** Gives the parts as one text, and by name where each starts and ends in it. */
export async function bundleParts() {
  const { metafile } = await build({ ...bundle, entryPoints: [MAIN], metafile: true });
  const partOf = assignParts(metafile.inputs);
  const exportsOf = await findExports(findShared(metafile.inputs, partOf));

  let program = '';
  const ranges = {};
  for (const part of PART_NAMES) {
    const start = program.length;
    program += await bundlePart(part, partOf, exportsOf);
    ranges[part] = [start, program.length];
  }
  return { program, ranges };
}
