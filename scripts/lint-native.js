// Holds the helper's files in order, as ESLint does those of src/: a folder uses only earlier ones,
// and no files call each other in a circle. It reads the C as clang-format leaves it.
import { readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { sources } from '../native/build.mjs';
import { root } from './build/files.js';

/** A folder may use only those in earlier rows. */
const TIERS = [
  ['common'],
  ['files', 'gateway', 'lookup', 'peers'],
  ['obstacles'],
  ['fence', 'overlay'],
  ['.'],
];

const COMMENTS_AND_STRINGS = /\/\/.*|"(?:\\.|[^"\\\n])*"/g;
const DEFINITION = /^(static )?[A-Za-z_][\w *]*?\b(\w+)\([^;{]*\) \{$/gm;
/** What is called, or handed on. Not a field, such as `handlers.on_call`. */
const NAME = /(?<![\w.]|->)[a-z]\w*(?=\()|(?<=[=,] |[({])[a-z]\w*(?=[,)}])/g;

const native = join(root, 'native');
const files = sources.map((path) => {
  const text = readFileSync(path, 'utf8');
  const code = text.replace(COMMENTS_AND_STRINGS, '');
  const definitions = [...code.matchAll(DEFINITION)];
  return {
    name: relative(native, path),
    includes: [...text.matchAll(/^#include "(.*)"/gm)].map(([, to]) =>
      relative(native, join(dirname(path), to)),
    ),
    exports: definitions.filter(([, isStatic]) => !isStatic).map(([, , name]) => name),
    own: new Set(definitions.map(([, , name]) => name)),
    names: new Set(code.match(NAME)),
  };
});

const homeOf = new Map(files.flatMap((file) => file.exports.map((name) => [name, file])));
const calledBy = (file) =>
  file.name.endsWith('.c')
    ? new Set(
        [...file.names].flatMap((name) => (file.own.has(name) ? [] : (homeOf.get(name) ?? []))),
      )
    : [];
const tierOf = (name) => TIERS.findIndex((tier) => tier.includes(dirname(name)));

function findUpwardUses(file) {
  if (tierOf(file.name) < 0) return [`${dirname(file.name)}/ has no place in the order`];
  const used = [...file.includes, ...[...calledBy(file)].map(({ name }) => name)];
  return used
    .filter((name) => dirname(name) !== dirname(file.name) && name !== 'modes.h')
    .filter((name) => tierOf(name) >= tierOf(file.name))
    .map((name) => `${file.name} uses ${name}, whose folder does not come before its own`);
}

const visited = new Set();

function findCircles(file, trail = []) {
  if (trail.includes(file)) {
    const circle = [...trail.slice(trail.indexOf(file)), file];
    return [`a circle: ${circle.map(({ name }) => name).join(' -> ')}`];
  }
  if (visited.has(file)) return [];
  visited.add(file);
  return [...calledBy(file)].flatMap((next) => findCircles(next, [...trail, file]));
}

const problems = files.flatMap((file) => [...findUpwardUses(file), ...findCircles(file)]);
for (const problem of problems) console.error(`native/: ${problem}`);
process.exitCode = problems.length > 0 ? 1 : 0;
