// A real database server on the host, in a network namespace of its own.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { install } from '../helpers/installed.js';
import { checkout, needsProgram, user } from '../helpers/users.js';
import { needsInternet, standInInternet } from './internet.js';

const VERSIONS = '/usr/lib/postgresql';
const [version] = existsSync(VERSIONS) ? readdirSync(VERSIONS).slice(-1) : [];
const test = playAs(
  tap,
  [user],
  (who) => needsInternet(who) || needsProgram(`${VERSIONS}/${version}/bin/initdb`),
);

const ROWS = 'psql -Atc "select count(*) from orders"';

async function startServer(t, f) {
  // Teardowns run last first, and this one needs the namespaces.
  await standInInternet(t, f);
  f.asRoot(`cd ${f.top}; (cat /etc/passwd; echo "someone:x:$OWNER::$HOME:/bin/sh") > passwd
    mount --bind passwd /etc/passwd`);
  f.env.PATH = `${VERSIONS}/${version}/bin:${f.env.PATH}`;
  Object.assign(f.env, { PGHOST: 'localhost', PGDATABASE: 'shop' });
  f.sh(`initdb --no-sync -A trust ~/data; pg_ctl -D ~/data -l ~/log -o "-F -k $HOME" start
    createdb shop; psql -c 'create table orders as select generate_series(1, 390) as id'`);
  t.teardown(() => f.sh('pg_ctl -D ~/data -m immediate stop'));
}

test('a migration does not reach the database unless that is shared', async (t, f) => {
  await startServer(t, f);
  const migrate = ['psql', '-c', 'delete from orders'];
  for (const backend of ['--backend=overlay', '--backend=clone']) {
    const dryRun = f.whatif([backend, '--dry-run', ...migrate]);
    t.match(dryRun.stderr, /to localhost:5432 \(PostgreSQL: postgres, process \d+\)/);
    t.match(dryRun.stderr, /\n {2}whatif --share localhost:5432 .*psql -c 'delete from orders'\n/);
    t.equal(f.whatif(['check', backend, 'psql -c "drop table orders" || true']).status, 1);
  }
  t.equal(f.sh(ROWS), '390\n');
  const shared = f.must(['--dry-run', '--share=localhost:5432', ...migrate]);
  t.match(shared.stderr, /reached localhost:5432: what the command did there is real/);
  t.equal(f.sh(ROWS), '0\n');
});

test("the manual's recipe tries a migration on a copy", async (t, f) => {
  await startServer(t, f);
  install(f);
  const manual = readFileSync(join(checkout, 'docs/usage.md'), 'utf8');
  const [, recipe] = /```bash\n([^`]*pg_dump[^`]*)```/.exec(manual);
  f.sh(`echo 'delete from orders where id > 10; select count(*) from orders' > migration.sql`);
  const { status, stdout, stderr } = f.exec(['bash', '-ec', recipe]);
  t.equal(status, 0, stderr);
  t.match(stdout, /^DELETE 380$/m);
  t.notMatch(stderr, /Disturbed/);
  t.equal(f.sh(ROWS), '390\n');
});
