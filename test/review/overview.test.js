import fc from 'fast-check';
import tap from 'tap';
import { compareChanges } from '#src/tree/model.js';
import { palette } from '#src/base/terminal/colour.js';
import { Layout } from '#src/base/terminal/layout.js';
import { fold } from '#src/review/overview/fold.js';
import { overview } from '#src/review/overview/index.js';
import { prepareReview } from '#src/review/review.js';
import { sectionsOf } from '#src/review/sections.js';
import { added, deleted, DIRECTORY, many, metadata, renamed } from './changes.js';

const HOME = '/nowhere/me';
const APP = `${HOME}/app`;
Object.assign(process.env, { HOME, LC_ALL: 'C.UTF-8' });
const skip = process.platform === 'win32' && 'the paths are POSIX paths';

async function reviewOf(changes, colours = false, isAbridged = false) {
  changes.sort(compareChanges);
  const review = await prepareReview({
    set: { directory: '/nowhere', changes, times: [] },
    changes,
    isAbridged,
    cwd: APP,
    palette: palette(colours),
  });
  // The host has none of these made-up files.
  return { ...review, conflicts: [] };
}

const screen = async (changes, frame) =>
  overview(await reviewOf(changes), {
    columns: 80,
    rows: 22,
    alerts: [],
    notes: [],
    listing: 'LIST',
    ...frame,
  });
const bulk = (directory, count) => [
  added(directory, DIRECTORY),
  ...many(count, (index) => added(`${directory}/${index}.js`)),
];

tap.test(
  'high impact, then outside, then the project, with bulk folded and moves as renames',
  { skip },
  async (t) => {
    t.strictSame(
      await screen([
        ...bulk(`${APP}/node_modules`, 4102),
        added(`${APP}/node_modules/su`, { mode: 0o4755 }),
        ...bulk(`${HOME}/.npm`, 20),
        added(`${HOME}/.zshrc`),
        deleted(`${APP}/src/a.ts`),
        { ...added(`${APP}/src/b.ts`), movedFrom: `${APP}/src/a.ts` },
        deleted(`${APP}/src/old/c.ts`, { size: 0 }),
        renamed(`${APP}/lib`, `${APP}/core`),
      ]),
      [
        '4,130 changes: 4,104 files added, 1 renamed, 1 deleted, 1 directory added,',
        '1 renamed, 21 of bookkeeping (4.1 MB written)',
        '',
        'High impact: shell start-up file',
        '  ~/.zshrc         added 1.0 kB',
        'High impact: setuid or setgid program',
        '  node_modules/su  added 1.0 kB mode 4755',
        '',
        'In ~/app',
        '  core/            renamed from lib',
        '  node_modules/    +4,102 files, 4.1 MB',
        '  src/',
        '  ├─ b.ts          renamed from src/a.ts',
        '  └─ old/c.ts      deleted 0 B',
        '',
        'Bookkeeping',
        '  ~/.npm/          +20 files, 20 kB',
        '',
        'The whole list: LIST',
      ],
    );
  },
);

tap.test('one deletion or one open mode is not lost in a crowd', { skip }, async (t) => {
  const lines = await screen([
    ...many(2000, (index) => added(`${APP}/${index}`)),
    deleted(`${APP}/zz`, { size: 0 }),
    ...bulk(`${APP}/a/b`, 500),
    metadata(`${APP}/a/b/open`, { mode: 0o666 }),
  ]);
  t.match(lines.join('\n'), /open +mode 644 -> 666[^]*zz +deleted[^]*1,997 more +\+1,997 files/);
});

tap.test('high impact outgrows the screen, and the last line says so', { skip }, async (t) => {
  const lines = await screen(many(28, (index) => added(`/etc/cron.d/job${index}`)));
  t.equal(lines.filter((line) => line.includes('job')).length - 1, 28);
  t.equal(lines.at(-1), 'Scroll up for 28 changes of high impact.');
});

tap.test('a name cannot forge a line or a column', { skip }, async (t) => {
  const lines = await screen(
    ['a\n  b', 'c\x1b[2K', 'd\u202etxt', 'e    added', '\udcff', '~'].map((name) =>
      deleted(`${APP}/${name}`),
    ),
  );
  t.strictSame(
    lines.slice(-6).map((line) => line.replace(/ +deleted 1.0 kB$/, '').trim()),
    ['"a\\n  b"', '"c\\033[2K"', '"d\\342\\200\\256txt"', '"e    added"', './~', '"\\377"'],
  );
});

const step = fc.oneof(
  fc.constantFrom('a', 'b', 'node_modules', '日本語のとても長い名前', 'x'.repeat(90), 'e\u0301\n'),
  fc.nat(30).map(String),
);
const changeSets = fc
  .uniqueArray(
    fc.tuple(
      fc.constantFrom(APP, APP, HOME, '/opt'),
      fc.array(step, { maxLength: 9 }),
      fc.nat(999),
      fc.boolean(),
    ),
    { maxLength: 45, minLength: 1, size: 'max', selector: (all) => all[2] },
  )
  .map((files) =>
    files.map(([top, steps, name, isNew]) =>
      (isNew ? added : deleted)([top, ...steps, `f${name}`].join('/')),
    ),
  );

tap.test('every change is in exactly one row, and all fits the screen', { skip }, async (t) => {
  await t.resolves(
    fc.assert(
      fc.asyncProperty(
        changeSets,
        fc.integer({ min: 30, max: 120 }),
        fc.integer({ min: 22, max: 60 }),
        async (changes, columns, rows) => {
          const whole = await reviewOf(changes);
          const shown = [...fold(sectionsOf(whole.entries, whole.names), rows - 10).values()]
            .flat()
            .flatMap(({ entry, folded }) => (entry ? [entry, ...folded] : folded));
          const lines = await overview(whole, {
            columns,
            rows,
            alerts: [],
            notes: ['A note that is longer than a narrow terminal is wide.'],
            listing: 'LIST',
          });
          const layout = await Layout.of(columns, palette(false));
          return (
            shown.length === changes.length &&
            new Set(shown).size === changes.length &&
            lines.every((line) => layout.width(line) < columns) &&
            (columns < 60 || lines.length <= rows)
          );
        },
      ),
      { seed: 6, numRuns: 60, endOnFailure: true },
    ),
  );
});

tap.test('an abridged review counts all that its crowds stand for', { skip }, async (t) => {
  const changes = many(70, (d) => [
    added(`${APP}/new/${d}`, DIRECTORY),
    ...many(100, (n) => added(`${APP}/new/${d}/${n}`)),
  ]).flat();
  changes.push(added(`${APP}/new`, DIRECTORY), ...many(50, (n) => added(`${APP}/z${n}`)));
  const [whole, abridged] = [await reviewOf(changes), await reviewOf(changes, false, true)];
  t.ok(abridged.entries.length < whole.entries.length - 1900);
  const frame = { columns: 80, rows: 24, notes: [], alerts: [], listing: 'list' };
  t.strictSame(await overview(abridged, frame), await overview(whole, frame));
});

tap.test('a purge fits the screen, and leads with the data', { skip }, async (t) => {
  const review = await reviewOf([
    deleted('/etc/nowhere', DIRECTORY),
    deleted('/etc/nowhere/db.conf', { size: 9000 }),
    deleted('/var/lib/nowhere', DIRECTORY),
    deleted('/var/lib/nowhere/dump.rdb', { size: 2000 }),
    deleted('/var/log/nowhere/db.log', { size: 5000 }),
    ...['a', 'b', 'c', 'd'].map((name) => added(`/etc/sudoers.d/${name}`)),
    added('/etc/passwd-'),
    added('/var/lib/dpkg/nowhere'),
  ]);
  const frame = { columns: 80, rows: 17, alerts: [], notes: [], listing: 'LIST' };
  t.strictSame(await overview(review, frame), [
    'What it did',
    '  deletes the last copy (16 kB): /var/lib/nowhere/dump.rdb and 2 more',
    '',
    '11 changes: 4 files added, 3 deleted, 2 directories deleted, 2 of bookkeeping',
    '(6.0 kB written, 16 kB removed)',
    '',
    'High impact: deletes the last copy',
    '  /var/lib/nowhere/dump.rdb  deleted 2.0 kB',
    '  /etc/nowhere/db.conf       deleted 9.0 kB',
    '  /var/log/nowhere/db.log    deleted 5.0 kB',
    'High impact: who may become root',
    ...['a', 'b', 'c', 'd'].map((name) => `  /etc/sudoers.d/${name}           added 1.0 kB`),
    'Bookkeeping: +2 files, 2.0 kB',
    'The whole list: LIST',
  ]);
});
