// The review, a commit, an undo and the list all give one count and one size.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { user } from '../helpers/users.js';

const test = playAs(tap, [user]);
const listed = (f, kind) => JSON.parse(f.must(['list', '--json']).stdout)[kind][0];

const INSTALL = `mkdir -p lib/a ~/.cache; yes | head -c 300000 > lib/a/big; echo new > old; echo c > ~/.cache/c`;

test('one count and one size, from the review to the undo', async (t, f) => {
  f.sh('echo the old version > old; mkdir -p ~/.cache');
  f.must(['--name', 'box', INSTALL]);
  f.must(['--name', 'box', 'cat old']);
  const numbers = { changes: 5, size: 300_006 };
  t.hasStrict(listed(f, 'sandboxes'), numbers);
  t.equal(JSON.parse(f.must(['summary', 'box', '--json']).stdout).changes.length, 5);

  const review = await Terminal.whatif(t, f, ['summary', 'box'], { cols: 120 });
  await review.ended;
  t.match(
    review.text,
    '5 changes: 1 file added, 1 modified, 2 directories added, 1 of bookkeeping (300 kB written)',
  );

  t.match(f.must(['commit', 'box']).stderr, 'Committed 5 changes');
  t.hasStrict(listed(f, 'commits'), { ...numbers, held: 16 });
  t.match(f.must(['undo']).stderr, 'Took back 5 changes');
});

test("a sandbox's size includes what only its checkpoints hold", (t, f) => {
  f.must(['--name', 'box', 'yes | head -c 300000 > big']);
  f.must(['--name', 'box', 'rm big; echo 1 > small']);
  t.hasStrict(listed(f, 'sandboxes'), { changes: 1, size: 300_002 });
  t.match(f.must(['gc', '--all', '--dry-run']).stdout, '(300 kB)');
});
