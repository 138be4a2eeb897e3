// Real programs, as an ordinary user on both backends, against the bare command and a flush.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { whatif } from '../bench.js';

const LIMIT = 1.15;
/** For the work that has other limits. */
const LIMITS = { 'npm install': { clone: 1.25 }, 'git checkout': { overlay: 2, clone: 2.5 } };
const PACKAGES = 30;
const FILES_A_PACKAGE = 100;
const C_FILES = 24;
const FUNCTIONS_A_FILE = 60;
const BRANCH_FILES = 5000;

function write(bench, name, text) {
  mkdirSync(join(bench.project, name, '..'), { recursive: true });
  writeFileSync(join(bench.project, name), text);
}

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function writeNpmProject(bench) {
  const names = times(PACKAGES, (index) => `package-${index}`);
  for (const name of names) {
    bench.writeFiles(`../packages/${name}/package`, FILES_A_PACKAGE);
    write(
      bench,
      `../packages/${name}/package/package.json`,
      JSON.stringify({ name, version: '1.0.0' }),
    );
    bench.run(['tar', '-czf', `../packages/${name}.tgz`, '-C', `../packages/${name}`, 'package']);
  }
  const tarballs = names.map((name) => [name, `file:${bench.top}/packages/${name}.tgz`]);
  write(bench, 'npm/package.json', JSON.stringify({ dependencies: Object.fromEntries(tarballs) }));
}

function writeCProject(bench) {
  for (let file = 0; file < C_FILES; file++) {
    const sum = (index) =>
      `int f${file}_${index}(int n) { int s = 0; while (n--) s += n * ${index} % 7; return s; }\n`;
    write(bench, `c/f${file}.c`, `#include <stdio.h>\n${times(FUNCTIONS_A_FILE, sum).join('')}`);
  }
  write(bench, 'c/main.c', 'int main(void) { return 0; }\n');
  write(bench, 'c/Makefile', 'CFLAGS = -O2\nmain: $(patsubst %.c,%.o,$(wildcard *.c))\n');
}

const COMMIT = 'git -c user.name=bench -c user.email=bench@example.com commit -q --allow-empty -m';

/** For each, its directory, its command, and what brings back the state before that. */
const WORK = {
  'npm install': [
    'npm',
    'npm install --offline --no-audit --no-fund',
    'rm -f package-lock.json; setAside node_modules',
  ],
  'a C build': ['c', 'make -j2', 'rm -f main *.o'],
  'git checkout': ['git', 'git checkout -q large', 'setAside tree; git checkout -qf main'],
};

// After ext4 has freed many inodes, it is slow to make new ones for some seconds.
const SET_ASIDE = 'setAside() { if [ -e $1 ]; then mv $1 "$(mktemp -d ../../used.XXXXXX)"; fi; }';

export default function work(bench) {
  writeNpmProject(bench);
  writeCProject(bench);
  bench.writeFiles('git/tree', BRANCH_FILES);
  bench.becomeUser();
  bench.run(
    `cd git; git init -q -b main; ${COMMIT} empty; git checkout -qb large; git add .; ${COMMIT} large; git gc -q`,
  );

  for (const [name, [directory, line, reset]] of Object.entries(WORK)) {
    const on = (backend) => ['env', '-C', directory, ...whatif, '--backend', backend, '-y', line];
    bench.compare(name, {
      baseline: `cd ${directory}; ${line}; sync -f .`,
      candidate: on('overlay'),
      rivals: { 'on the clone': on('clone') },
      limit: LIMITS[name]?.overlay ?? LIMIT,
      rivalLimits: { 'on the clone': LIMITS[name]?.clone ?? LIMIT },
      rounds: 3,
      before: () => bench.run(`${SET_ASIDE}; cd ${directory}; ${reset}; sync -f .`),
    });
  }
}
