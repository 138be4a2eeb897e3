// Writes the library's declarations. File by file, which takes a tenth of the time of a whole program.
import { readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, posix } from 'node:path';
import { root, writeDist } from './files.js';

export async function buildTypes() {
  // After the compilers have been started. `import` would first search all of TypeScript for its exports.
  await new Promise(setImmediate);
  const ts = createRequire(import.meta.url)('typescript');
  rmSync(join(root, 'dist/types'), { recursive: true, force: true });
  const names = new Set(['index']);
  for (const name of names) {
    const source = readFileSync(join(root, 'src', `${name}.ts`), 'utf8');
    const { outputText, diagnostics } = ts.transpileDeclaration(source, {
      fileName: `${name}.ts`,
      reportDiagnostics: true,
      compilerOptions: { target: ts.ScriptTarget.ES2023 },
    });
    if (diagnostics.length > 0)
      throw new Error(
        `src/${name}.ts is part of the library's types: ${ts.flattenDiagnosticMessageText(diagnostics[0].messageText, '\n')}`,
      );
    writeDist(`types/${name}.d.ts`, outputText);
    for (const [, path] of outputText.matchAll(/from '(\.[^']*)\.js'/g))
      names.add(posix.join(posix.dirname(name), path));
  }
  // They describe dist/index.cjs.
  writeDist('types/package.json', '{ "type": "commonjs" }\n');
}
