import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Linter } from 'eslint';
import tap from 'tap';
import ts from 'typescript';
import typescript from 'typescript-eslint';
import { importOrder } from '../scripts/import-order.js';

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));

/** Those of types and those that are loaded later too. */
const importsOf = (name) =>
  ts
    .preProcessFile(readFileSync(join(SOURCE, name), 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => join(dirname(name), fileName).replace(/\.js$/, '.ts'));

function findCircles(names, next) {
  const circles = [];
  const seen = new Set();
  const visit = (name, path) => {
    if (path.includes(name)) circles.push([...path.slice(path.indexOf(name)), name].join(' -> '));
    if (seen.has(name)) return;
    seen.add(name);
    for (const other of new Set(next(name))) visit(other, [...path, name]);
  };
  for (const name of names) visit(name, []);
  return circles;
}

tap.test('no file of the source leads back to itself by imports', async (t) => {
  const names = readdirSync(SOURCE, { recursive: true }).filter((name) => name.endsWith('.ts'));
  t.strictSame(findCircles(names, importsOf), []);
  const graph = { a: ['b'], b: ['c'], c: ['b'] };
  t.strictSame(
    findCircles(['a'], (name) => graph[name]),
    ['b -> c -> b'],
  );
});

tap.test('the linter holds the order of folders for every kind of import', async (t) => {
  const config = {
    files: ['**/*.ts'],
    languageOptions: { parser: typescript.parser },
    plugins: { whatif: { rules: { importOrder } } },
    rules: { 'whatif/importOrder': ['error', { src: [['low'], ['own', 'peer'], ['high']] }] },
  };
  const isRefused = (code) =>
    new Linter({ cwd: SOURCE }).verify(code, config, join(SOURCE, 'own/deep/a.ts')).length > 0;
  for (const form of [
    "import { a } from '../../FOLDER/a.js';",
    "import type { A } from '../../FOLDER/a.js';",
    "export { a } from '../../FOLDER/a.js';",
    "await import('../../FOLDER/a.js');",
    "type A = import('../../FOLDER/a.js').A;",
  ]) {
    const folders = ['low', 'own', 'peer', 'high', 'unnamed'];
    const refused = folders.filter((folder) => isRefused(form.replace('FOLDER', folder)));
    t.strictSame(refused, ['peer', 'high', 'unnamed'], form);
  }
});
