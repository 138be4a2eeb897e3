// The store keeps its word, and works again after whatever was done to it.
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import tap from 'tap';
import { holderOf } from '#src/store/lock.js';
import { playAs } from '../helpers/fixture.js';
import { needsRoot, needsUser, root, user } from '../helpers/users.js';

const test = playAs(tap, [user]);
const commit = (f, line) => /undo (\w+)/.exec(f.must(['-y', line]).stderr)[1];

const DAMAGE = {
  'an empty record': 'truncate -s 0 record.json',
  'a record of another shape': `echo '{"format":2}' > record.json`,
  'a list that is cut at a line': 'sed -i \\$d changes.jsonl',
};

for (const [name, damage] of Object.entries(DAMAGE)) {
  test(`${name} is named, never skipped, and can be removed`, (t, f) => {
    f.must(['-y', 'touch a']);
    const id = commit(f, 'touch b c');
    f.sh(`cd "$WHATIF_HOME/commits/${id}"; ${damage}`);
    t.matchStrict(f.whatif(['undo']), { status: 1, stderr: `the commit ${id} is damaged` });
    t.equal(f.sh('echo *'), 'a b c\n');
    t.matchStrict(JSON.parse(f.must(['list', '--json']).stdout).damaged, [{ kind: 'commit' }]);
    f.must(['discard', id]);
    f.must(['undo']);
    t.equal(f.sh('echo *'), 'b c\n');
  });
}

for (const damage of ['truncate -s 0 sandbox.json', 'rm sandbox.json']) {
  test(`after "${damage}", a sandbox is named, and its name is not used again`, (t, f) => {
    f.must(['--name', 'box', 'echo precious > f']);
    f.sh(`cd "$WHATIF_HOME/sandboxes/box"; ${damage}`);
    t.match(f.must(['list']).stdout, /box is damaged/);
    t.matchStrict(f.whatif(['--name', 'box', 'true']), {
      status: 125,
      stderr: 'whatif discard box',
    });
    t.equal(f.sh('find "$WHATIF_HOME" -name f -exec cat {} +'), 'precious\n');
    f.must(['discard', 'box']);
    f.must(['--name', 'box', 'true']);
  });
}

test('an undo after a commit that had nothing to do takes no earlier one', (t, f) => {
  f.must(['--name', 'box', 'echo same > n']);
  f.must(['-y', 'touch earlier']);
  f.sh('echo same > n');
  f.must(['commit', '--merge', 'box']);
  t.match(f.must(['undo']).stderr, 'had nothing to do');
  t.ok(f.exists('earlier'));
  f.must(['undo']);
  t.notOk(f.exists('earlier'));
});

test('an eviction is announced, and undo does not reach past it', (t, f) => {
  f.must(['-y', 'touch a']);
  const id = commit(f, 'touch b');
  for (const name of readdirSync(join(f.store, 'commits'))) {
    const path = join(f.store, 'commits', name, 'record.json');
    const record = JSON.parse(f.read(path));
    writeFileSync(
      path,
      JSON.stringify({
        ...record,
        time: record.time - 2 * 86_400_000,
        bytes: name === id ? 6e9 : 0,
      }),
    );
  }
  t.match(
    f.must(['-y', 'touch c']).stderr,
    `1 commit older than a day can no longer be undone (${id})`,
  );
  f.must(['undo']);
  t.matchStrict(f.whatif(['undo']), { status: 1, stderr: 'let go to save space' });
  t.ok(f.exists('a'));
});

test('its owner can remove the store, and a half-removed one works', (t, f) => {
  f.keep('touch f');
  f.sh('rm -rf "$WHATIF_HOME"');
  f.keep('touch f');
  f.sh('cd "$WHATIF_HOME"; rm format-* sandboxes/*/*.json*');
  f.must(['-y', 'touch g']);
  t.strictSame(JSON.parse(f.must(['list', '--json']).stdout).sandboxes, []);
});

playAs(
  tap,
  [user],
  (who) => needsRoot() || needsUser(who),
)("under sudo -E, root creates nothing in the user's home", (t, f) => {
  const sudo = { SUDO_USER: 'someone', SUDO_UID: String(f.who.uid), WHATIF_HOME: '' };
  const where = `import('${new URL('../../.build/store/location.js', import.meta.url)}').then((m) => console.log(m.storeLocation()))`;
  for (const XDG_STATE_HOME of ['', join(f.home, 'state')]) {
    const { stdout } = f.exec([process.execPath, '-e', where], {
      as: root,
      env: { ...sudo, XDG_STATE_HOME },
    });
    t.match(stdout, /\/\.local\/state\/whatif\n$/);
    t.notMatch(stdout, f.home);
  }
  const env = { ...sudo, WHATIF_HOME: join(f.home, 'store') };
  t.matchStrict(f.whatif(['--dry-run', 'true'], { as: root, env }), {
    status: 125,
    stderr: "another user's directory",
  });
  t.strictSame(readdirSync(f.home), ['project']);
});

tap.test("an earlier boot's claim is dead at once, and another machine's is not", async (t) => {
  const locks = t.testdir();
  const claim = (name, host) => {
    mkdirSync(join(locks, name));
    writeFileSync(join(locks, name, `${process.pid}_1_otherboot_id_${host}_otherboot`), '');
    return holderOf(join(locks, name));
  };
  t.equal(claim('here', hostname().replace(/[^a-zA-Z0-9]/g, '')), undefined);
  t.equal(claim('there', 'anothermachine'), process.pid);
});
