// Writes the library's declarations into dist/types. Each file is translated on its own, which
// takes a tenth of the time of a whole program.
import { readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, posix } from 'node:path';
import { root, writeDist } from './files.js';

const EACH_RELATIVE_IMPORT = /from '(\.[^']*)\.js'/g;

/** `name` is a module's path in src/, without the extension. */
function declarationsOf(ts, name) {
  const source = readFileSync(join(root, 'src', `${name}.ts`), 'utf8');
  const { outputText, diagnostics } = ts.transpileDeclaration(source, {
    fileName: `${name}.ts`,
    reportDiagnostics: true,
    compilerOptions: { target: ts.ScriptTarget.ES2023 },
  });
  if (diagnostics.length === 0) return outputText;
  const problem = ts.flattenDiagnosticMessageText(diagnostics[0].messageText, '\n');
  throw new Error(`src/${name}.ts is part of the library's types: ${problem}`);
}

export async function buildTypes() {
  // Loading TypeScript blocks, so the other steps get to start their compilers first.
  await new Promise(setImmediate);
  // `import` would first search all of TypeScript for its exports.
  const ts = createRequire(import.meta.url)('typescript');
  rmSync(join(root, 'dist/types'), { recursive: true, force: true });

  // The loop also visits the modules that it adds: all that the entry point's types import.
  const names = new Set(['index']);
  for (const name of names) {
    const declarations = declarationsOf(ts, name);
    writeDist(`types/${name}.d.ts`, declarations);
    for (const [, path] of declarations.matchAll(EACH_RELATIVE_IMPORT))
      names.add(posix.join(posix.dirname(name), path));
  }
  // The declarations describe dist/index.cjs.
  writeDist('types/package.json', '{ "type": "commonjs" }\n');
}
