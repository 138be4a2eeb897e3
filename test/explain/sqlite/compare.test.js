// Databases that the sqlite3 program wrote, before and after some SQL.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import sqlite from 'node-sqlite3-wasm';
import tap from 'tap';
import { unifiedDiff } from '#src/explain/diff/unified.js';
import { statAll } from '#src/base/fs/batch.js';
import { compareDatabases, judgeDatabases } from '#src/explain/sqlite/compare.js';
import { databasesIn } from '#src/explain/sqlite/find.js';
import { statementsOn } from '#src/explain/sqlite/statements.js';
import { needsProgram } from '../../helpers/users.js';

const skip = needsProgram('sqlite3');
const top = fs.realpathSync(tap.testdir());
const set = { directory: top };
const KEEP_LOG = '.dbconfig no_ckpt_on_close on\n';

const run = (file, input) => execFileSync('sqlite3', ['-bail', file], { input });
const act = (file, step) => (typeof step === 'string' ? run(file, step) : step(file));
const upTo = (count) =>
  `with recursive n(i) as (select 1 union all select i + 1 from n where i < ${count})`;
const USERS = `create table users(id integer primary key, name text, phone text);
  ${upTo(20)} insert into users select i, 'user' || i, iif(i > 5, 100 + i, null) from n;`;
const LOG = `create table log(at, what); ${upTo(6)} insert into log select i % 2, 'same' from n;`;

let made = 0;
/** The changes that `after` makes to what `before` has made. Each is SQL, or takes the file. */
async function changesBy(before, after, name = 'app.db') {
  const [host, layer] = ['host', 'layer'].map((side) => join(top, `${side}${made}`));
  made++;
  fs.mkdirSync(host);
  act(join(host, name), before);
  fs.cpSync(host, layer, { recursive: true });
  act(join(layer, name), after);
  const changes = [];
  for (const each of new Set([...fs.readdirSync(host), ...fs.readdirSync(layer)].sort())) {
    const [path, source] = [join(host, each), join(layer, each)];
    const stats = await statAll([path, source]);
    const [before, after] = [stats.get(path), stats.get(source)];
    const kind = before && after ? 'modified' : after ? 'added' : 'deleted';
    const isComparable = kind === 'modified' && before.size === after.size;
    if (!isComparable || !fs.readFileSync(path).equals(fs.readFileSync(source)))
      changes.push({ path, kind, before, after, source });
  }
  return changes;
}

/** All in one thread, which takes longer to start than to compare. */
async function checkAll(t, cases) {
  const found = [];
  for (const [, before, after] of cases)
    found.push(...(await databasesIn(set, await changesBy(before, after))));
  t.equal(found.length, cases.length);
  [...(await compareDatabases(found, {})).values()].forEach((comparison, index) => {
    const [title, , , ...expected] = cases[index];
    const told = statementsOn(comparison).map(({ verdict, text, lines }) =>
      [`${verdict.impact}: ${text}`, ...lines].join(' | '),
    );
    t.strictSame(told, expected, title);
  });
}

tap.test('tables, columns and rows', { skip }, (t) =>
  checkAll(t, [
    [
      'a migration',
      `${USERS} ${LOG} create index by_name on users(name); create view v as select 1;`,
      `alter table users drop column phone; alter table users add column age; drop table log;
       delete from users where id > 10; update users set name = 'zed' where id = 3;
       insert into users(id) values (50); drop index by_name; create index by_age on users(age);
       create table posts(id); drop view v; create view v as select 2; pragma user_version = 4;`,
      'high: 10 of 20 rows deleted from users',
      'high: 1 table dropped | log (6 rows)',
      'high: column users.phone dropped, with 15 values',
      'medium: table users | 1 row changed | column age added | 1 row added',
      'medium: 1 index dropped | by_name',
      'medium: 1 view changed | v',
      'low: 1 table added | posts (0 rows)',
      'low: 1 index added | by_age',
      'low: user_version 0 -> 4',
    ],
    [
      'a new name loses nothing',
      USERS + LOG,
      'alter table users rename column phone to tel; alter table log rename to events',
      'medium: table users | column phone renamed to tel',
      'medium: table events | renamed from log',
    ],
    [
      'a column in the place of another is no new name',
      USERS,
      'alter table users drop column phone; alter table users add column tel text',
      'high: column users.phone dropped, with 15 values',
      'low: table users | column tel added',
    ],
    [
      'an update without a condition',
      USERS,
      'update users set name = null',
      'high: 20 of 20 rows changed in users',
    ],
    [
      'filling in',
      USERS,
      "update users set phone = 'none' where phone is null",
      'low: table users | 5 rows changed',
    ],
    [
      'a table that is rebuilt, as tools do',
      USERS,
      `create table "tmp"("id" INTEGER PRIMARY KEY, "name" text not null, "phone" text);
       insert into tmp select * from users; drop table users; alter table tmp rename to users`,
      'medium: table users | definition changed',
    ],
    [
      "a column's type hides no difference",
      "create table t(id integer primary key, a text, b collate nocase); insert into t values (1, '007', 'x'), (2, null, 'x'), (3, null, 'x'), (4, null, 'x')",
      "alter table t rename to u; create table t(id integer primary key, a int, b collate nocase); insert into t select * from u; drop table u; update t set b = 'X' where id = 2",
      'medium: table t | 2 rows changed | column a TEXT -> INT',
    ],
    [
      'rows without a key keep their identity when they get new rowids',
      `${LOG} delete from log where rowid < 3`,
      'delete from log where rowid = 4; vacuum',
      'high: 1 of 4 rows deleted from log',
    ],
    [
      'a key that comes to ignore case',
      "create table t(k text primary key, v) without rowid; insert into t values ('a', 1), ('A', 1)",
      'alter table t rename to u; create table t(k text collate nocase primary key, v) without rowid; insert or ignore into t select * from u; drop table u',
      'high: 1 of 2 rows deleted from t',
      'medium: table t | definition changed',
    ],
    [
      'keys that are NULL, and names that hide the rowid',
      'create table "a ""b"(rowid, _rowid_, oid, primary key(oid)); insert into "a ""b" values (1, 1, null), (1, 1, null)',
      `create table u as select * from "a ""b" limit 1; delete from "a ""b"; insert into "a ""b" select * from u; drop table u`,
      'high: 1 of 2 rows deleted from a "b',
    ],
    [
      'the index of a full-text table is no data',
      "create virtual table docs using fts5(body); insert into docs values ('a'); insert into docs values ('b')",
      "insert into docs values ('c'); insert into docs(docs) values ('optimize')",
      'low: table docs_content | 1 row added',
    ],
    [
      'modules, functions and collations that only the program has',
      `create virtual table r using rtree(id, a, b); create table t(a collate uint, b as (sha3(a)));
       create index i on t(a); insert into t values ('1'), ('2')`,
      "delete from t where a = '1'",
      'high: 1 of 2 rows deleted from t',
    ],
    [
      'a wide table',
      `create table t(${Array.from({ length: 1500 }, (_, at) => `c${at}`)}); insert into t(c1) values (1), (2), (3)`,
      'update t set c1499 = 1 where c1 = 1',
      'low: table t | 1 row changed',
    ],
    ['VACUUM', USERS, 'vacuum; analyze', 'low: no table or row differs'],
    [
      'an emptied file',
      LOG,
      (file) => fs.truncateSync(file),
      'high: 1 table dropped | log (6 rows)',
    ],
  ]),
);

tap.test('a write-ahead log counts', { skip }, async (t) => {
  const inLog = `${KEEP_LOG}pragma journal_mode = wal; ${USERS}`;
  await checkAll(t, [
    [
      'only the log changes',
      inLog,
      `${KEEP_LOG}delete from users where id = 1`,
      'high: 1 of 20 rows deleted from users',
    ],
    ['it is folded in', inLog, 'select count(*) from users', 'low: no table or row differs'],
    [
      'it is deleted',
      inLog,
      (file) => fs.rmSync(`${file}-wal`),
      'high: 1 table dropped | users (20 rows)',
    ],
  ]);
  const changes = await changesBy(inLog, `${KEEP_LOG}drop table users`, 'History');
  const files = changes.flatMap(({ path, source }) => [path, source]);
  const before = await statAll(files);
  const verdictOn = await judgeDatabases(set, changes, () => false, {});
  t.strictSame(
    changes.map((change) => [change.path.slice(-4), verdictOn(change).impact]),
    [
      ['-shm', 'low'],
      ['-wal', 'high'],
    ],
  );
  t.strictSame(await statAll(files), before, 'only copies are opened');
});

tap.test('what cannot be read is high, and says why', { skip }, async (t) => {
  const scramble = (file) => fs.writeFileSync(file, randomBytes(8192));
  const overwrite = (at) => (file) => {
    const bytes = fs.readFileSync(file);
    fs.writeFileSync(file, bytes.fill(0xff, at, at + 50));
  };
  const indexed = `${USERS} create index i on users(name)`;
  const because = (problem) => `high: not compared: ${problem}`;
  const damaged = because('the new version is damaged');
  await checkAll(t, [
    ['encrypted', scramble, scramble, because('the old version is encrypted, or damaged')],
    ['text', USERS, (file) => fs.writeFileSync(file, 'oops\n'), damaged],
    ['cut short', USERS, (file) => fs.truncateSync(file, 4096), damaged],
    ['a damaged table', USERS, overwrite(4096), damaged],
    ['a damaged index', indexed, overwrite(8192), damaged],
    [
      'a damaged old version',
      (file) => [run(file, USERS), overwrite(4096)(file)],
      (file) => [fs.rmSync(file), run(file, USERS)],
      because('the old version is damaged'),
    ],
    [
      'too large',
      USERS,
      (file) => fs.truncateSync(file, 2 ** 31),
      because('it is too large (2.1 GB, and the limit is 1.0 GB)'),
    ],
    [
      'a hot journal',
      USERS,
      (file) => fs.writeFileSync(`${file}-journal`, Buffer.from('d9d505f920a163d7', 'hex')),
      because('the new version is in the middle of a transaction'),
    ],
    [
      'UTF-16',
      `pragma encoding = 'utf-16'; ${USERS}`,
      'delete from users',
      because('its text is in UTF-16'),
    ],
  ]);
  const fill = (byte) => (file) => fs.writeFileSync(file, Buffer.alloc(4096, byte));
  for (const name of ['Thumbs.db', 'notes-journal'])
    t.strictSame(await databasesIn(set, await changesBy(fill(1), fill(2), name)), [], name);
});

tap.test('the diff has the rows', { skip }, async (t) => {
  const changes = await changesBy(
    `create table t(id integer primary key, a, b, gone); create table "-- x"(v);
     insert into t values (1, 'one', 1, null), (2, 'it''s' || char(10), zeroblob(99), null), (3, 3.5, null, 'g');`,
    `alter table t drop column gone; update t set a = 'é' where id = 1; delete from t where id = 2;
     ${upTo(10_002)} insert into "-- x" select i from n`,
  );
  let text = '';
  for await (const part of unifiedDiff(set, changes, { cwd: join(changes[0].path, '..') }))
    text += part;
  const lines = text.replace(/\S*host\d+\//g, '').split('\n');
  t.strictSame(lines.slice(3, 9).concat(lines.slice(10_008)), [
    '# app.db: 1 of 3 rows deleted from t',
    '# app.db: column t.gone dropped, with 1 value',
    '# app.db: table t: 1 row changed',
    '# app.db: table -- x: 10,002 rows added',
    '@@ "-- x": 10,002 rows added @@',
    '+v=1',
    '\\ and 2 more rows',
    '@@ t: 1 row changed @@',
    "-id=1, a='one'",
    "+id=1, a='é'",
    '@@ t: 1 row deleted @@',
    `-id=2, a='it''s\\n', b=X'${'00'.repeat(32)}'... (99 bytes), gone=NULL`,
    '@@ t: column gone dropped @@',
    "-id=3, gone='g'",
    '',
  ]);
});

tap.test('rows without a key are counted as two bags are', async (t) => {
  const bag = fc.array(
    fc.constantFrom('null', '1', "'1'", "x'31'", "'a' || char(0) || 'b'", "'a'"),
  );
  const samples = fc.sample(fc.tuple(bag, bag), { seed: 1, numRuns: 60 });
  const write = (side) => (file) => {
    fs.rmSync(file, { force: true });
    const db = new sqlite.Database(file);
    db.exec('begin');
    samples.forEach((sample, index) => {
      db.exec(`create table t${index}(v)`);
      for (const value of sample[side]) db.exec(`insert into t${index} values (${value})`);
    });
    db.exec('commit');
    db.close();
  };
  const databases = await databasesIn(set, await changesBy(write(0), write(1)));
  const [{ tables }] = (await compareDatabases(databases, {})).values();
  const surplus = (these, others) => {
    const left = [...others];
    return these.filter((v) => !left.includes(v) || !left.splice(left.indexOf(v), 1)).length;
  };
  t.strictSame(
    samples.map((_, index) => {
      const rows = tables.find(({ name }) => name === `t${index}`)?.rows;
      return rows ? [rows.deleted + rows.changed, rows.added + rows.changed] : [0, 0];
    }),
    samples.map(([old, next]) => [surplus(old, next), surplus(next, old)]),
  );
});
