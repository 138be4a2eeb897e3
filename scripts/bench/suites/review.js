// How long the review of 100,000 new files takes to appear, against `find -ls` over them plus Node's start.
import { spawn } from 'node-pty';
import { milliseconds, whatif } from '../bench.js';

const FILES = 100_000;
const ROUNDS = 3;
const QUESTION = 'Commit these changes?';

/** In a real terminal: from the start, or from when `from` is printed, until the question. It is answered with `key`. */
function timeToQuestion(bench, words, key, from) {
  const [file, ...rest] = [...whatif, ...words];
  const env = Object.fromEntries(
    Object.entries(bench.env).filter(([, value]) => value !== undefined),
  );
  let start = from ? undefined : performance.now();
  let [shown, time] = ['', undefined];
  const terminal = spawn(file, rest, { cwd: bench.project, env, cols: 80, rows: 24 });
  terminal.onData((data) => {
    shown += data;
    if (start === undefined && shown.includes(from)) start = performance.now();
    if (time !== undefined || !shown.includes(QUESTION)) return;
    time = performance.now() - start;
    terminal.write(key);
  });
  return new Promise((resolve, reject) => {
    terminal.onExit(() =>
      time !== undefined && shown.includes('100,000 files')
        ? resolve(time)
        : reject(new Error(`no review came:\n${shown}`)),
    );
  });
}

export default async function (bench) {
  bench.run('git init -q');
  bench.writeFiles('tree', FILES);
  const times = { baseline: [], kept: [], fresh: [] };
  bench.run([...whatif, '--name', 'kept', 'cp -r tree copy']);
  for (let round = 0; round < ROUNDS; round++) {
    times.baseline.push(
      bench.time(['find', 'tree', '-ls']) + bench.time([process.execPath, '-e', '0']),
    );
    times.kept.push(await timeToQuestion(bench, ['review', 'kept'], 'k'));
    times.fresh.push(await timeToQuestion(bench, ['cp -r tree copy; echo copied'], 'n', 'copied'));
  }
  const median = (values) => values.toSorted((a, b) => a - b)[ROUNDS >> 1];
  const base = median(times.baseline);
  const report = (name, time) =>
    bench.report(name, `${milliseconds(time)} against ${milliseconds(base)}`, time / base, 2);
  report('review after the command has ended', median(times.fresh));
  report('whatif review of a kept sandbox', median(times.kept));
}
