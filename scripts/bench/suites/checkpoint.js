// A checkpoint of a running sandbox with 50,000 changed files, ten of them since the last one.
// FILES in the environment sets another number.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createFiles, whatif } from '../bench.js';

const FILES = Number(process.env.FILES ?? 50_000);
const LIMIT = 5;
/** A directory in which anything has moved is listed whole. */
const ONE_DIRECTORY_LIMIT = 15;
const DIGITS = '0 1 2 3 4 5 6 7 8 9';
const EDIT_TEN = `for d in ${DIGITS}; do echo more >> tree/d$d/f7; done`;

/** `line` makes the changes. The sandbox then runs until the time has been taken. */
async function timeCheckpoint(bench, name, flags, line, edit = EDIT_TEN, limit = LIMIT) {
  const [node, ...words] = [...whatif, '--name', 'box', ...flags, `${line}; echo; read line`];
  const options = { cwd: bench.project, env: bench.env, stdio: ['pipe', 'pipe', 'inherit'] };
  const sandbox = spawn(node, words, options);
  await once(sandbox.stdout, 'data');
  try {
    bench.run([...whatif, 'checkpoint', 'box']);
    bench.run('sync -f .');
    bench.compare(name, {
      baseline: [process.execPath, '-e', '0'],
      candidate: [...whatif, 'checkpoint', 'box'],
      limit,
      before: () => bench.run([...whatif, '--join', 'box', edit]),
    });
  } finally {
    sandbox.stdin.end('\n');
    await once(sandbox, 'exit');
    bench.run([...whatif, 'discard', 'box']);
  }
}

export default async function checkpoint(bench) {
  const count = FILES.toLocaleString('en');
  await timeCheckpoint(
    bench,
    "1,000 new, under an agent's profile",
    ['--profile', 'claude'],
    createFiles(1000, 10),
  );
  await timeCheckpoint(bench, `${count} new files`, [], createFiles(FILES));
  await timeCheckpoint(
    bench,
    `${count} new, in a clone`,
    ['--backend', 'clone'],
    createFiles(FILES),
  );
  const editInOne = `for f in ${DIGITS}; do echo more >> tree/d0/f$f; done`;
  await timeCheckpoint(
    bench,
    `${count} new, in one directory`,
    [],
    createFiles(FILES, 1),
    editInOne,
    ONE_DIRECTORY_LIMIT,
  );
  bench.run(createFiles(FILES));
  const editAll = 'for d in tree/*; do for f in $d/*; do echo more >> $f; done; done';
  await timeCheckpoint(bench, `${count} edited files`, [], editAll);
}
