// What looks like another copy, or like build output, and is none.
import { relative } from 'node:path';
import tap from 'tap';
import { playAs } from '../../helpers/fixture.js';
import { user } from '../../helpers/users.js';

const test = playAs(tap, [user]);

function highIn(f, line, options) {
  const { changes } = JSON.parse(f.must(['--dry-run', '--json', line], options).stdout);
  return changes
    .filter(({ impact }) => impact === 'high')
    .map(({ path }) => relative(f.project, path));
}

test('a copy in the store or in a sandbox is none', (t, f) => {
  const inHome = { cwd: f.home, env: { WHATIF_HOME: `${f.home}/.local/state/whatif` } };
  f.sh('seq 100 > edited; seq 200 300 > boxed; mkdir ../box');
  f.must(['-y', 'seq 400 500 > project/committed'], inHome);
  f.must(['-N', 'box', 'cp project/boxed project/copy'], inHome);
  t.strictSame(highIn(f, 'cd project; echo gone > edited; rm boxed committed', inHome), [
    'boxed',
    'committed',
    'edited',
  ]);
});

test('a hard link that only a record has is no copy', (t, f) => {
  // A record keeps so many names as links.
  f.sh('mkdir old; seq 1001 | split -l 1 -a 3 - old/; cp -al old new');
  t.strictSame(highIn(f, 'rm new/aaa'), []);
  f.must(['-y', 'rm -r old']);
  t.strictSame(highIn(f, 'rm new/aaa'), ['new/aaa']);
});

test('sources beside a CMake cache or a virtual environment are no build output', (t, f) => {
  f.sh(`mkdir -p firmware debug scraper/bin env/bin env/lib; ln -s lib env/lib64
    for file in firmware/CMakeLists.txt firmware/main.c debug/CMakeCache.txt debug/Makefile \\
      firmware/CMakeCache.txt scraper/pyvenv.cfg scraper/bin/activate scraper/scrape.py \\
      env/pyvenv.cfg env/.gitignore env/bin/activate; do echo $file > $file; done`);
  t.strictSame(highIn(f, 'rm -r debug env scraper firmware/main.c'), [
    'firmware/main.c',
    'scraper/scrape.py',
  ]);
});

test("another month's table is no edit, and a copy without the log no copy", (t, f) => {
  const month = (number) =>
    `for day in $(seq 10 28); do echo 2026-0${number}-$day,groceries,supermarket,$((day * ${number}7)).${number}$day; done`;
  f.sh(`${month(1)} > jan.csv; ${month(2)} > feb.csv; ${month(3)} > mar.csv
    seq 100 > app.db; cp app.db app.bak; echo rows > app.db-wal`);
  const line = 'cat feb.csv > jan.csv; sed -i s/groceries/food/ mar.csv; rm app.db';
  t.strictSame(highIn(f, line), ['app.db', 'jan.csv']);
});

test('each of thousands of edits is judged by its content', (t, f) => {
  f.sh(`mkdir src; seq -f 'call oldName(argument, %g)' 21000 | split -l 10 -a 3 - src/
    seq 100 > zz-appended; seq -f 'secret%g' 100 > zz-scrambled`);
  // The last one keeps its size.
  const line = `sed -i s/oldName/name/ src/a[a-b]?; for file in src/* zz-appended; do echo more >> $file; done
    tr a-z0-9 n-za-m5-90-4 < zz-scrambled > new; cat new > zz-scrambled; rm new`;
  t.strictSame(highIn(f, line), ['zz-scrambled']);
});

test('an append to a large untracked file loses nothing', (t, f) => {
  f.sh('git init -q; seq 300000 > appended; seq 2 300000 > edited');
  const line = "echo more >> appended; sed -i 's/^299999$/another line/' edited";
  t.strictSame(highIn(f, line), ['edited']);
});
