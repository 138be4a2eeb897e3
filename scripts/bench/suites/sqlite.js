// The review of a changed database against `sqldiff --summary`, from Debian's sqlite3-tools.
import { milliseconds, whatif } from '../bench.js';

const ROWS = 1_000_000;
const MOST_MEGABYTES = 250;

const KEYS = { 'with a key': 'id integer primary key', 'without a key': 'id integer' };
const EDITS = `delete from users where id % 100 = 0; update users set age = 1 where id % 100 = 1;
  insert into users select id + ${ROWS}, name, email, age from users where id % 100 = 2`;

export default function sqlite(bench) {
  for (const [name, key] of Object.entries(KEYS)) {
    const create = `create table users(${key}, name text, email text, age integer);
      with recursive n(i) as (select 1 union all select i + 1 from n where i < ${ROWS})
      insert into users select i, 'user' || i, 'user' || i || '@example.com', i % 90 from n`;
    bench.run(['sqlite3', 'app.db', create]);
    bench.run('cp app.db ../edited.db');
    bench.run(['sqlite3', '../edited.db', EDITS]);
    bench.run([...whatif, '--name', 'box', 'cp ../edited.db app.db']);
    const summary = ['summary', '--json', 'box'];
    bench.compare(`1,000,000 rows ${name}`, {
      baseline: ['sqldiff', '--summary', 'app.db', '../edited.db'],
      candidate: [...whatif, ...summary],
      clock: 'processor',
      // Without a key, sqldiff trusts the rowids. whatif also looks for rows that have moved.
      limit: 3,
      rounds: 3,
    });
    const { time, megabytes } = bench.measure(summary);
    bench.report('  peak memory', milliseconds(time), megabytes, MOST_MEGABYTES, ' MB');
    bench.run([...whatif, 'discard', 'box']);
    bench.run('rm app.db');
  }
}
