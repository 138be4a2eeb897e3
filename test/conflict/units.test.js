// Files that only make sense together: a database with its log, and a package manager's records.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { root, user } from '../helpers/users.js';
import { picking, WHATIF } from '../review/keys.js';

const CONNECT = "import os, sqlite3; db = sqlite3.connect('dev.db', isolation_level=None)";
const python = (code) => `python3 -c "${CONNECT}; ${code}"`;
const insert = (value) => python(`db.execute('insert into t values(${value})'); db.close()`);
/** As a server that is killed does, it leaves its row in dev.db-wal. */
const insertAndDie = (value) => python(`db.execute('insert into t values(${value})'); os._exit(0)`);
const CREATE = python(
  "db.executescript('pragma journal_mode=wal; create table t(v); insert into t values(1)'); db.close()",
);
const SELECT = python("print(*[v for v, in db.execute('select v from t')])");
/** From a copy, since to open a database folds its log in. */
const rows = (f) =>
  f.sh(`rm -rf ../copy; mkdir ../copy; cp dev.db* ../copy; cd ../copy; ${SELECT}`).trim();

for (const [backend, who] of [
  ['overlay', root],
  ['clone', user],
]) {
  playAs(tap, [who])(`on the ${backend}, a database goes with its log`, (t, f) => {
    f.sh(CREATE);
    const run = (line) => f.must(['--name', 'box', '--backend', backend, line]);
    run(`${insertAndDie(2)}; touch other`);
    t.strictSame(f.summary('box', '--only', 'dev.db-wal'), [
      'dev.db (modified)',
      'dev.db-shm (added)',
      'dev.db-wal (added)',
    ]);
    t.strictSame(f.summary('box', '--ignore', '*-wal'), ['other (added)']);

    f.sh(insert(10));
    t.equal(run(SELECT).stdout, '1 2\n', "a later run does not lay its log over the host's file");
    f.must(['rewind', 'box', '--to', '1']);
    const { status, stderr } = f.whatif(['commit', 'box', '--', 'dev.db-wal']);
    t.equal(status, 1);
    t.match(stderr, /dev\.db: changed on the host[^]*Run the command again/);
    t.notMatch(stderr, '--force');
    t.equal(rows(f), '1 10');

    f.must(['commit', '--force', 'box']);
    t.equal(rows(f), '1 2');
    f.sh(insert(11));
    t.matchStrict(f.whatif(['undo']), { status: 1, stderr: /dev\.db: changed.*\n.*a database/ });
    f.must(['undo', '--force']);
    t.equal(rows(f), '1 10');
  });
}

const test = playAs(tap, [user]);

test("a log that the host has left is a conflict, and is never laid over the command's file", (t, f) => {
  f.sh(CREATE);
  const box = f.keep(insert(2));
  f.sh(insertAndDie(10));
  t.matchStrict(f.whatif(['commit', box]), { status: 1, stderr: /dev\.db-wal: changed on the/ });
  f.must(['commit', '--force', box]);
  t.equal(rows(f), '1 2');
  f.must(['undo']);
  t.equal(rows(f), '1 10');
});

test('a log without its main file is refused even by force, and look-alikes are free', (t, f) => {
  f.sh(`${CREATE}; ln dev.db ../other-name; echo 1 > my`);
  const box = f.keep(`${insertAndDie(2)}; echo 2 > my; echo dear diary > my-journal`);
  f.must(['commit', box, '--', 'my']);
  t.equal(f.exists('my-journal'), false);
  f.sh(insert(10));
  t.matchStrict(f.whatif(['commit', '--force', box]), { status: 1, stderr: /dev\.db: the log/ });
  t.equal(rows(f), '1 10');
});

test("a package manager's records are chosen together, and overwriting is not offered", (t, f) => {
  f.sh('mkdir -p var/lib/dpkg/info; echo base > var/lib/dpkg/status');
  const box = f.keep('cd var/lib/dpkg; echo mine >> status; echo /a > info/mine.list; touch lock');
  t.strictSame(f.summary(box, '--only', '*.list'), [
    'var/lib/dpkg/info/mine.list (added)',
    'var/lib/dpkg/status (modified)',
  ]);
  f.sh('echo other >> var/lib/dpkg/status');
  const { status, stderr } = f.whatif(['commit', box]);
  t.equal(status, 1);
  t.match(stderr, /run again, with the key r: +whatif review /);
  t.notMatch(stderr, /--force|--merge/);
});

test('a checkpoint has the main file with the log, and a layer hides both', (t, f) => {
  f.sh(CREATE);
  const line = `: >> dev.db; ${WHATIF} checkpoint; ${insertAndDie(2)}; ${WHATIF} checkpoint; ${SELECT}`;
  f.must(['--name', 'low', line]);
  f.must(['rewind', 'low', '--to', '2']);
  t.equal(f.summary('low')[0], 'dev.db (modified)');
  f.must(['--name', 'high', insert(3)]);
  f.must(['-y', '-L', 'high:low', 'true']);
  t.equal(rows(f), '1 3');
});

test('a database is picked with one answer', async (t, f) => {
  f.sh(CREATE);
  const terminal = await picking(t, f, `${insertAndDie(2)}; touch other`, 'yn');
  t.equal((await terminal.ended).exitCode, 0);
  t.strictSame([rows(f), f.summary()], ['1 2', ['other (added)']]);
});
