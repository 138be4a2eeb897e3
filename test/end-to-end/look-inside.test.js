// The review of databases and packages that the real programs changed.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { root, user } from '../helpers/users.js';

const impactsIn = (f, { changes }) =>
  Object.fromEntries(
    changes.map(({ path, impact }) => [path.replace(`${f.project}/`, ''), impact]),
  );

playAs(tap, [user])('a migration that is only in the log is told, and stopped', async (t, f) => {
  f.sh(`sqlite3 app.db 'pragma journal_mode = wal; create table users(id integer primary key, name);
      insert into users select value, value from generate_series(1, 100)'
    cp app.db grows.db; cp app.db read.db; sqlite3 app.db 'pragma user_version = 1'`);
  const leavingLog = (name, sql) => `sqlite3 ${name} '.dbconfig no_ckpt_on_close on' '${sql}'`;
  const line = [
    leavingLog('app.db', 'delete from users where id > 10'),
    leavingLog('read.db', 'select count(*) from users'),
    `sqlite3 grows.db 'insert into users values (101, 1)'`,
  ].join(';');
  f.must(['--name', 'm', line]);
  const summary = JSON.parse(f.must(['summary', '--json', 'm']).stdout);
  t.strictSame(
    summary.findings.map(({ impact, text, lines = [] }) => [impact, text, ...lines].join(' | ')),
    [
      'high | app.db: 90 of 100 rows deleted from users',
      'low | grows.db: table users | 1 row added',
    ],
  );
  t.strictSame(
    summary.changes
      .filter(({ impact }) => impact !== 'low')
      .map(({ path, impact }) => [path, impact]),
    ['app.db', 'app.db-wal'].map((name) => [f.path(name), 'high']),
  );
  const diff = await Terminal.whatif(t, f, ['diff', 'm'], { env: { PAGER: 'cat' } });
  await diff.shows('and 86 more rows');
  await diff.ended;
  t.match(f.must(['diff', 'm']).stdout, '\n-id=100, name=100\n');
  t.equal(f.whatif(['commit', 'm', '--confirm', 'high']).status, 1);
  t.notOk(f.exists('app.db-wal'));
});

const PACKAGE = `umask 022; mkdir -p deb/DEBIAN deb/etc/cron.d deb/usr/share/db; cd deb
  printf 'Package: db\\nVersion: 1\\nArchitecture: all\\nMaintainer: a\\nDescription: a\\n' > DEBIAN/control
  printf '/etc/cron.d/db\\n/etc/db.conf\\n' > DEBIAN/conffiles
  for name in etc/cron.d/db etc/db.conf usr/share/db/edited $(seq -f usr/share/db/page%g 40); do echo $name > $name; done
  printf '#!/bin/sh\\n[ $1 != purge ] || rm -r "$DPKG_ROOT/srv" "$DPKG_ROOT/etc/link"' > DEBIAN/postrm; chmod 755 DEBIAN/postrm
  cd ..; dpkg-deb -Zgzip -b deb db.deb; mv db.deb ..; rm -r deb`;
const DPKG = 'dpkg --root="$PWD/r" --log=/dev/null --force-script-chrootless';

playAs(tap, [root])("a purge leads with what is not the package's own", async (t, f) => {
  f.sh(`${PACKAGE}; mkdir -p r/var/lib/dpkg/updates r/var/lib/dpkg/info; touch r/var/lib/dpkg/status
    ${DPKG} -i ../db.deb; mkdir r/srv; echo data > r/srv/dump.rdb; ln -s cron.d/db r/etc/link
    until [ r/etc/db.conf -nt r/var/lib/dpkg/info/db.list ]; do echo mine >> r/etc/db.conf; done
    echo mine too >> r/usr/share/db/edited; touch r/usr/share/db/page1`);
  f.must(['--name', 'p', `${DPKG} --purge db`]);
  const impacts = impactsIn(f, JSON.parse(f.must(['summary', '--json', 'p']).stdout));
  const names = 'etc/db.conf usr/share/db/edited srv/dump.rdb etc/cron.d/db etc/link';
  t.strictSame(
    `${names} usr/share/db/page1 usr/share/db/page2`.split(' ').map((name) => impacts[`r/${name}`]),
    ['high', 'high', 'high', 'medium', 'medium', 'medium', 'medium'],
  );
  const screen = await Terminal.whatif(t, f, ['summary', 'p']);
  await screen.ended;
  t.match(screen.text, 'dump.rdb');
  t.match(screen.text, /Packages' own files\n +db +42 files deleted/);
  const removal = JSON.parse(f.must(['--dry-run', '--json', 'rm -r r/usr']).stdout);
  t.equal(impactsIn(f, removal)['r/usr/share/db/page2'], 'high', 'while it stays installed');
});
