// formats/N.json is a project and a store that format N wrote: by path, a file's text, a link, or null for a directory.
// A sample is never edited. Its files are new inodes here, so every change needs --force.
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { FORMAT } from '#src/store/format.js';
import { playAs } from '../helpers/fixture.js';
import { root } from '../helpers/users.js';

const samples = readdirSync(new URL('formats', import.meta.url));

tap.test('the present format has a sample', async (t) => t.ok(samples.includes(`${FORMAT}.json`)));

function unpack(f, sample) {
  for (const [name, content] of Object.entries(
    JSON.parse(readFileSync(new URL(`formats/${sample}`, import.meta.url))),
  )) {
    const path = join(f.top, name);
    if (content === null) mkdirSync(path, { recursive: true });
    else if (typeof content === 'object') symlinkSync(content.link, path);
    else writeFileSync(path, content.replaceAll('"/fixture/', `"${f.top}/`));
  }
}

for (const sample of samples) {
  playAs(tap, [root])(`a store of format ${parseInt(sample, 10)} opens whole`, (t, f) => {
    unpack(f, sample);
    t.strictSame(f.summary('box'), [
      'kept-drop (deleted)',
      'kept-edit (modified)',
      'mode (metadata: mode 644 -> 600)',
      'new (created dir)',
      'new/link (symlink)',
      'src (renamed from lib)',
    ]);
    const changes = f.summary('box');
    const [, from] = /--to (\d+)/.exec(f.must(['rewind', 'box', '--to', '0']).stderr);
    f.must(['rewind', 'box', '--to', from]);
    t.strictSame(f.summary('box'), changes, 'also after a rewind and back');
    const [{ id }] = JSON.parse(f.must(['list', '--json']).stdout).commits;
    t.strictSame(f.summary(id), [
      'added (added)',
      'edited (modified)',
      'gone (deleted)',
      'gone/f (deleted)',
    ]);
    f.must(['undo', '--force']);
    f.must(['redo', '--force', id]);
    t.strictSame([f.read('edited'), f.exists('gone'), f.exists('added')], ['new\n', false, true]);
    f.must(['undo']);
    t.strictSame(
      [f.read('edited'), f.read('gone/f'), f.exists('added')],
      ['old\n', 'old\n', false],
    );
    f.must(['commit', '--force', 'box']);
    t.equal(
      f.must(['-y', 'cat kept-edit src/a; readlink new/link; stat -c %a mode; ls']).stdout,
      'new\na\ntarget\n600\nedited\ngone\nkept-edit\nmode\nnew\nsrc\n',
    );
  });
}

for (const sample of samples.filter((name) => name !== '1.json'))
  playAs(tap, [root])(`the checkpoints of format ${parseInt(sample, 10)} open`, (t, f) => {
    unpack(f, sample);
    const last = f.summary('box');
    f.must(['rewind', 'box', '--to', '1']);
    t.strictSame(f.summary('box'), [
      'kept-drop (deleted)',
      'kept-edit (modified)',
      'passing (added)',
    ]);
    t.match(f.must(['diff', 'box']).stdout, '-old\n+first\n');
    f.must(['rewind', 'box', '--to', '2']);
    t.strictSame(f.summary('box'), last);
  });
