// An ESLint rule that holds the order of the folders in src/, for every kind of import.
import { dirname, join, relative, resolve, sep } from 'node:path';
import { root } from './build/files.js';

const SOURCE = join(root, 'src');

/** The place of a folder or file among the rows. "*" stands for the files that no row names. */
function placeOf(rows, name) {
  const isNamed = rows.some((row) => row.includes(name));
  const key = isNamed || !name.endsWith('.ts') ? name : '*';
  return { key, row: rows.findIndex((row) => row.includes(key)) };
}

/** Both are absolute. They are compared in the folder in which their paths part. */
function problemOf(orders, importer, imported) {
  const [from, to] = [importer, imported].map((path) => relative(SOURCE, path).split(sep));
  const depth = from.findIndex((name, index) => name !== to[index]);
  const folder = ['src', ...from.slice(0, depth)].join('/');
  const rows = orders[folder];
  if (depth < 0 || !rows) return undefined;
  const [own, other] = [from[depth], to[depth]].map((name) => placeOf(rows, name));
  const unplaced = [own, other].find(({ row }) => row < 0);
  if (unplaced) return `Give ${folder}/${unplaced.key} a row in eslint.config.js.`;
  if (own.key === other.key || other.row < own.row) return undefined;
  return `${folder}/${from[depth]} may not import ${to[depth]}: see the order in eslint.config.js.`;
}

export const importOrder = {
  meta: { schema: [{ type: 'object' }] },
  create({ filename, options: [orders], report }) {
    const check = (node) => {
      const path = (node.source ?? node.argument?.literal)?.value;
      if (typeof path !== 'string' || !path.startsWith('.')) return;
      const imported = resolve(dirname(filename), path).replace(/\.js$/, '.ts');
      const message = problemOf(orders, filename, imported);
      if (message) report({ node, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      TSImportType: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};
