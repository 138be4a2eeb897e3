// Random trees and random file operations: each export, applied to the starting tree, must give what a commit gives.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { applyLayer } from './layer.js';

const SEED = Number(process.env.SEED ?? 6);
const CASES = Number(process.env.CASES ?? 40);
const test = playAs(tap);
const player = fileURLToPath(new URL('play.mjs', import.meta.url));

const latin1 = (text) => Buffer.from(text).toString('latin1');
const NAMES = [
  'a',
  'b',
  'c',
  'a b',
  'a.b',
  '-rf',
  "it's",
  'q"\\',
  '$(x)`y`*',
  'new\nline\n',
  'tab\t',
  ' ',
  '\x1b[2K',
  'caf\xe9',
  latin1('é\u202e'),
  '%s',
  'x'.repeat(120),
];
const LINES = [
  'one\n',
  'two\n',
  'three\n',
  '\n',
  'EOF\n',
  latin1('Eé\n'),
  'dos\r\n',
  'no end',
  '-- x\n',
  '+++ y\n',
  "$HOME `x` 'q' \\\n",
  '%d\\n\n',
  '\xff\xfe\n',
  '\ttab \n',
];
const content = fc.oneof(
  {
    weight: 4,
    arbitrary: fc
      .array(fc.constantFrom(...LINES), { maxLength: 30, size: 'max' })
      .map((lines) => lines.join('')),
  },
  {
    weight: 2,
    arbitrary: fc.array(fc.constantFrom(...LINES), { maxLength: 2 }).map((lines) => lines.join('')),
  },
  {
    weight: 1,
    arbitrary: fc
      .uint8Array({ maxLength: 300, size: 'max' })
      .map((bytes) => `\0${Buffer.from(bytes).toString('latin1')}`),
  },
);

function cases(actions, minLength, maxLength, seed) {
  const operation = fc.record({
    action: fc.constantFrom(...actions),
    which: fc.nat(99),
    where: fc.nat(99),
    name: fc.constantFrom(...NAMES),
    content,
    mode: fc.constantFrom(0o755, 0o755, 0o644, 0o600, 0o444, 0o4755, 0o2775),
  });
  return fc.sample(fc.array(operation, { minLength, maxLength }), {
    seed,
    numRuns: CASES,
    unbiased: true,
  });
}

const BUILDING = ['create', 'create', 'create', 'create', 'mkdir', 'mkdir', 'symlink'];
const PLAIN = [
  'create',
  'write',
  'append',
  'mkdir',
  'symlink',
  'remove',
  'rename',
  'renameDirectory',
  'swap',
  'toFile',
  'toDirectory',
  'toSymlink',
  'chmod',
];
const BEYOND_GIT = ['link', 'chmodDirectory'];

/** A file may be moved to where a patch cannot put it. The patch then says so. */
const forcing = (format) => (format === 'patch' ? ['--force'] : []);

/** Leaves the starting tree in "copy", and the exports beside it. Gives the tree after a commit, and what each export said. */
function play(f, formats, more, seed) {
  const at = (name) => join(f.home, name);
  writeFileSync(at('start.json'), JSON.stringify(cases([...BUILDING, ...more], 8, 16, seed)));
  writeFileSync(at('run.json'), JSON.stringify(cases([...PLAIN, ...more], 1, 10, seed + 1)));
  f.sh(`node '${player}' ../start.json; cp -a . ../copy`);
  const box = f.keep(`node '${player}' ../run.json`);
  const said = Object.fromEntries(
    formats.map((format) => [
      format,
      f.must(['export', box, '--verbose', '--format', format, '-o', at(format), ...forcing(format)])
        .stderr,
    ]),
  );
  f.must(['commit', box]);
  return { committed: f.tree(), said, copy: at('copy') };
}

const mapTree = (tree, map) =>
  Object.fromEntries(
    Object.entries(tree).flatMap(([path, entry]) =>
      map(entry, path) === undefined ? [] : [[path, map(entry, path)]],
    ),
  );
const withoutLinks = (tree) => mapTree(tree, (entry) => entry.replace(/ = case\d+\/[^]*$/, ''));
const casesWith = (said, reason) =>
  new Set(
    [...said.matchAll(new RegExp(`project/(case\\d+).*: ${reason}`, 'g'))].map(([, name]) => name),
  );
const outside = (excused, tree) =>
  mapTree(tree, (entry, path) => (excused.has(path.split('/')[0]) ? undefined : entry));

test('a script and a tar layer equal a commit', (t, f) => {
  const { committed, said, copy } = play(f, ['script', 'tar'], BEYOND_GIT, SEED);
  const start = f.tree(copy);
  t.strictNotSame(start, committed);
  f.sh('sh ../script', { cwd: copy });
  t.strictSame(f.tree(copy), committed);
  t.equal(said.script, '');

  f.sh(
    'mkdir ../layer; tar -xpf ../tar -C ../layer --delay-directory-restore --warning=no-unknown-keyword',
  );
  const layered = applyLayer(start, f.tree(join(f.home, 'layer', f.project)));
  const linked = casesWith(said.tar, 'a hard link');
  t.ok(linked.size < CASES / 2);
  t.strictSame(outside(linked, withoutLinks(layered)), outside(linked, withoutLinks(committed)));
});

/** Files and symlinks, with only the x bit of their modes. */
const asGitSees = (tree) =>
  mapTree(tree, (entry) =>
    entry.startsWith('4')
      ? undefined
      : entry.replace(/^(1\d)\d(\d)\d\d/, (_, type, owner) => `${type} ${owner & 1}`),
  );

test('a patch equals a commit, but for what it says that it cannot carry', (t, f) => {
  const { committed, said, copy } = play(f, ['patch'], [], SEED + 2);
  const start = f.tree(copy);
  f.sh('git apply --whitespace=nowarn ../patch', { cwd: copy });
  const patched = f.tree(copy);
  const [lossy, blocked] = [
    casesWith(said.patch, ''),
    casesWith(said.patch, 'a file in place of a directory'),
  ];
  t.ok(lossy.size < CASES * 0.8 && blocked.size < CASES * 0.2, 'there are cases of each kind');
  t.strictNotSame(outside(lossy, start), outside(lossy, committed));
  t.strictSame(
    outside(lossy, patched),
    outside(lossy, committed),
    'where it says nothing, all is the same',
  );
  t.strictSame(
    asGitSees(outside(blocked, patched)),
    asGitSees(outside(blocked, committed)),
    'elsewhere, all that git knows of is',
  );
});
