// Holes are never read, and what does take long shows progress and stops at a signal.
import { statSync } from 'node:fs';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { user } from '../helpers/users.js';

const test = playAs(tap);
const asUser = playAs(tap, [user]);

const writeAt = (offset, text, file = 'sparse') =>
  `printf %s ${text} | dd of=${file} bs=1 seek=${offset} conv=notrunc 2> /dev/null`;
const readAt = (f, offset, file = 'sparse') =>
  f.sh(`tail -c +${offset + 1} ${file} | head -c 300`).replace(/\0.*/s, '');

// To read 4 TB would outlast the fixture's patience.
for (const backend of ['overlay', 'clone']) {
  test(`a file of 4 TB of holes is run, shown, committed and undone, ${backend}`, (t, f) => {
    const far = 3e12;
    f.sh(`truncate -s 4T sparse; ${writeAt(far, 'old')}`);
    f.keep(`${writeAt(far, '"$PWD"')}; cp sparse copy`, ['--backend', backend, '--name', 'n']);
    const inClone = f.must(['summary', 'n']).stderr.includes('sparse');
    t.equal(inClone, backend === 'clone', "the clone's path is found behind the holes");
    f.must(['--backend', backend, '--name', 'n', `rm copy; ${writeAt(far, "'new'")}`]);
    t.matchStrict(f.must(['diff', 'n']).stdout, 'differ, and are too large to show');
    t.ok(f.must(['export', 'n', '--format', 'script']).stdout.length < 1e6);
    f.must(['commit', 'n', '--force']);
    t.matchStrict(readAt(f, far), /^new/);
    f.must(['undo']);
    t.equal(readAt(f, far), 'old');
    t.ok(statSync(f.path('sparse')).blocks < 20_000);
  });
}

asUser("a script's checksum of a sparse file is that of cksum", (t, f) => {
  f.sh(`truncate -s 70000001 sparse; ${writeAt(5000, 'one')}; ${writeAt(33_333_333, 'two')}`);
  f.keep('rm sparse');
  const script = f.must(['export', '--format', 'script']).stdout;
  t.matchStrict(script, `'${f.sh('cksum < sparse').trim()}'`);
});

asUser("the clone's path is found where two pieces of a large text meet", (t, f) => {
  const line = `{ head -c ${2 ** 20 - 20} /dev/zero | tr '\\0' ' '; pwd; } > large`;
  f.must(['-y', '--backend', 'clone', line]);
  t.equal(f.read('large').trim(), f.project);
});

asUser('a long comparison shows progress, and a signal keeps the sandbox', async (t, f) => {
  // Each name is compared by itself, which makes 130 GB in all.
  const make = `head -c 64M /dev/zero > new; node -e 'for (let n = 0; n < 2000; n++) fs.linkSync("new", "names/" + n)'; rm new`;
  f.sh(`mkdir names; ${make}`);
  const line = `rm names/*; ${make}; echo made > file`;
  const terminal = await Terminal.whatif(t, f, ['-y', line]);
  await terminal.shows('Comparing (');
  terminal.pty.kill('SIGTERM');
  t.equal((await terminal.ended).signal, 15);
  t.notOk(f.exists('file'));
  t.matchStrict(f.must(['summary']).stderr, 'the comparison was interrupted');
  f.must(['commit', '--', 'file']);
  t.equal(f.read('file'), 'made\n');
});

asUser('a message abridges long input', (t, f) => {
  const { status, stderr } = f.whatif(['--timeout', 'x'.repeat(100_000), 'true']);
  t.equal(status, 2);
  t.matchStrict(stderr, /^whatif: --timeout takes .{700,900}\nWrite it like/);
});
