// A run that whatif has disturbed is no success, and a harmless one raises no alarm.
import { once } from 'node:events';
import { chmodSync, mkdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import tap from 'tap';
import { forbid } from '../backends/clone/machines.js';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { Terminal } from '../helpers/terminal.js';
import { needsOverlay, needsProgram, needsRoot, root, user } from '../helpers/users.js';

const CLONE = '--backend=clone';
const BACKENDS = ['--backend=overlay', CLONE];
const needs = (who) => needsOverlay(who) || needsProgram('python3');
const asUser = playAs(tap, [user], needs);
const asBoth = playAs(tap, [root, user], needs);
const withOthers = playAs(tap, [user], (who) => needsRoot() || needs(who));
const withMounts = playAs(tap, [root, user], (who) => needsMounts(who) || needs(who));

/** Checks that -y exits 1 and commits nothing, for that reason alone. Gives its stderr. */
function isDisturbed(t, f, words, code, options) {
  const before = f.tree();
  const { status, stdout, stderr } = f.whatif(['-y', '--json', ...words], options);
  const { disturbances } = JSON.parse(stdout.slice(stdout.indexOf('{"version"')));
  const codes = [...new Set(disturbances.map((each) => each.code))];
  t.strictSame({ status, codes }, { status: 1, codes: [code] }, words.join(' '), { stderr });
  t.strictSame(f.tree(), before, 'nothing is committed');
  return stderr;
}

asBoth('a refused write stops -y and check, and opens the review', async (t, f) => {
  const backup = join(f.top, 'backup/');
  f.sh(`mkdir ${backup}; echo text > thesis`);
  const line = `cp thesis ${backup}; rm thesis`;
  const stderr = isDisturbed(t, f, [CLONE, line], 'refused-write');
  t.match(stderr, /^Disturbed: .*backup\/thesis, outside the scope/m);
  t.match(stderr, /The sandbox is kept/);
  t.equal(f.whatif(['review', '-y']).status, 1);
  t.matchStrict(f.whatif([CLONE, '-qy', 'touch ../../x; true']), {
    status: 1,
    stderr: /Disturbed/,
  });

  const review = await Terminal.whatif(t, f, [CLONE, line]);
  await review.shows('1 file deleted');
  t.match(review.text, /Disturbed: the command was refused a write.*\n\n1 change: 1 file deleted/s);

  const checked = f.whatif(['check', CLONE, '--force', `--deny=${backup}`, line]);
  t.matchStrict(checked, { status: 1, stdout: /added +\S+\/backup\/thesis +\(refused\)/ });
  t.equal(f.whatif(['check', CLONE, '--allow=thesis', `--allow=${backup}`, line]).status, 1);
  f.must(['check', CLONE, '--force', '--allow=thesis', `--allow=${backup}`, line]);
  f.must([CLONE, '-y', '--force', line]);
  t.notOk(f.exists('thesis'));
});

asUser('a write that does no harm when refused raises no alarm', (t, f) => {
  f.sh('cd ../..; mkdir lib closed; echo > lib/module.py; chmod 555 closed');
  const line = `PYTHONPATH=../../lib python3 -c 'import module'; echo > ../../.bash_history; touch ../../closed/x
    echo name > /proc/self/comm; touch made`;
  t.notMatch(f.must([CLONE, '-y', line]).stderr, /Disturbed/);
  t.ok(f.exists('made'));
});

asUser('no advice leads out of the sandbox', async (t, f) => {
  const sockets = [
    'docker.sock',
    'codex-daemon-1/0a',
    'fsmonitor--daemon.ipc',
    'tmux-1/default',
    'bus',
  ];
  for (const path of sockets.map((name) => join(f.home, name))) {
    mkdirSync(dirname(path), { recursive: true });
    const server = createServer((client) => client.end());
    t.teardown(() => server.close());
    await once(server.listen(path), 'listening');
    chmodSync(path, 0o666);
  }
  const connect = (names) =>
    `for name in ${names.join(' ')}; do python3 -Bc 'import socket, sys
socket.socket(socket.AF_UNIX).connect_ex(sys.argv[1])' ${f.home}/$name; done`;
  for (const backend of BACKENDS) {
    t.notMatch(isDisturbed(t, f, [backend, connect(sockets)], 'refused-socket'), /--share/);
    const probed = f.must([backend, '-y', connect(sockets.slice(1))]);
    const notes = probed.stderr.match(/.*and did without/g);
    t.strictSame(
      notes.map((note) => sockets.filter((name) => note.includes(name))),
      [sockets.slice(1)],
    );
  }
  const inner = isDisturbed(t, f, [CLONE, 'unshare -r true; true'], 'refused-write');
  t.match(inner, /a sandbox or mount of the command's own/);
  t.notMatch(inner, /--share/);
});

playAs(
  tap,
  [root],
  needs,
)("root's refused write to a setting of the kernel", (t, f) => {
  // The sandbox has a domain name of its own, and this would only set the same again.
  const setting = '/proc/sys/kernel/domainname';
  const line = `test -w ${setting} || echo "$(cat ${setting})" > ${setting}; touch done`;
  f.sh('cat > setup.sh', { input: line });
  for (const words of [[line], ['sh', 'setup.sh']]) {
    const stderr = isDisturbed(t, f, ['--backend=overlay', ...words], 'refused-write');
    t.match(stderr, /domainname, which would change the running system/);
  }
  f.must(['--backend=overlay', '-y', `cat ${setting} > name`]);
});

withMounts('a store that fills up, however briefly', async (t, f) => {
  await privateMounts(t, f);
  const disk = join(f.top, 'disk');
  f.asRoot(tmpfs(disk, ',size=4m'));
  f.sh('echo good > out');
  const env = { WHATIF_HOME: join(disk, 'store') };
  for (const backend of BACKENDS) {
    const line = 'seq 2000000 > tmp; rm tmp; echo bad > out';
    isDisturbed(t, f, [backend, line], 'full-store', { env });
    f.must([backend, '--dry-run', 'seq 200000 > tmp; rm tmp'], { env });
    f.must([backend, '-y', 'seq 200000 > tmp; rm tmp'], { env });
  }
});

withMounts('a mount that refuses or does not answer never looks empty', async (t, f) => {
  await privateMounts(t, f);
  f.sh('mkdir ~/refusing ~/slow; touch mirror');
  const server = f.spawn(
    [
      'python3',
      '-c',
      `import ctypes, os, sys
for name, owner in ('refusing', 1), ('slow', ${f.who.uid}):
    options = 'fd=%d,rootmode=40000,user_id=%d,group_id=%d' % (os.open('/dev/fuse', os.O_RDWR), owner, owner)
    assert ctypes.CDLL(None).mount(b'nas', ('${f.home}/' + name).encode(), b'fuse', 0, options.encode()) == 0
print('mounted', flush=True); sys.stdin.read()`,
    ],
    { as: root },
  );
  t.teardown(() => server.child.stdin.end());
  await server.printed('mounted');
  const { stdout } = f.must([
    '-y',
    'cd; cd=$PWD/refus; ls ${cd}ing || test -e ${cd}ing/f || echo failed',
  ]);
  t.equal(stdout, 'failed\n');
  const stderr = isDisturbed(t, f, ['s=slo; ls ~/${s}w || rm mirror'], 'missing-mount');
  t.match(stderr, /ls: .*Permission denied.*slow, which did not answer in time/s);
});

withMounts(
  'a mount that had to be read-only stops only a command that writes there',
  async (t, f) => {
    await privateMounts(t, f);
    // overlayfs stacks only two deep.
    f.asRoot(`cd; ${tmpfs('layers')}; cd layers; mkdir 0 1 2 u1 u2 w1 w2; echo old > 0/f; chown -R $OWNER .
    for n in 1 2; do mount -t overlay -o lowerdir=$((n - 1)),upperdir=u$n,workdir=w$n test $n; done`);
    f.must(['-y', 'cp ~/layers/2/f copy']);
    const stderr = isDisturbed(t, f, ['cp copy ~/layers/2/new; rm copy'], 'refused-write');
    t.match(stderr, /2\/new, since .*layers\/2 cannot be overlaid/);
  },
);

withOthers('a missed file of another group stops a command that hides its failure', (t, f) => {
  f.sh('mkdir -p z/z; seq 3100 | xargs touch; echo a > z/z/f');
  f.asRoot('chgrp 0 z/z/f');
  isDisturbed(t, f, ['cd z; cd z; echo b >> f; rm ../../1'], 'foreign-owner');
  f.must(['-y', 'rm 1']);
});

asBoth('a file that is moved to a place which ends with the run', (t, f) => {
  f.sh('mkdir d; echo only > d/a; echo other > b');
  isDisturbed(t, f, ['mv d /dev/shm/e'], 'private-place');
  isDisturbed(t, f, [CLONE, 'mv b "$TMPDIR/c"; echo new > b'], 'private-place');
  isDisturbed(t, f, [CLONE, 'tar czf "$TMPDIR/d.tgz" d; rm -r d'], 'private-place');
  f.must(['-y', 'cp b /dev/shm/; rm -r d']);
  f.must([CLONE, '-y', 'cp b "$TMPDIR"; mv b c']);
  t.equal(f.read('c'), 'other\n');
});

asBoth('not a file that is moved within a project in /dev/shm', (t, f) => {
  const project = f.sh('mktemp -d /dev/shm/whatif-test-XXXXXX').trim();
  t.teardown(() => rmSync(project, { recursive: true }));
  f.sh(`echo only > ${project}/a`);
  f.must(['-y', 'cp a b; echo more >> a'], { cwd: project });
  t.equal(f.sh(`cat ${project}/a ${project}/b`), 'only\nmore\nonly\n');
});

asUser('a write through a hard link, and not a new file in its place', (t, f) => {
  f.sh('echo old > ~/other');
  for (const backend of BACKENDS) {
    f.sh('ln -f ~/other a; ln -f ~/other b');
    isDisturbed(t, f, [backend, 'echo new > a'], 'wrong-result');
    isDisturbed(t, f, [backend, 'echo longer >> a'], 'wrong-result');
    f.must([backend, '-y', 'sed -i s/old/new/ a; rm b; echo new > b']);
    t.equal(f.sh('cat a b ~/other'), 'new\nnew\nold\n');
    // On ext4, the new file gets the inode number of the one that was just removed.
    f.sh('ln -f ~/other b');
    f.must([backend, '-y', 'rm b; echo new > b']);
  }
});

asBoth("the host's lock, unless both only share it", async (t, f) => {
  f.sh('touch lock');
  const holder = f.spawn(['flock', '-s', 'lock', 'sh', '-c', 'echo held; read line']);
  t.teardown(() => holder.child.stdin.end());
  await holder.printed('held');
  for (const backend of BACKENDS) {
    isDisturbed(t, f, [backend, 'flock -n lock touch ran'], 'held-lock');
    f.must([backend, '-y', 'flock -sn lock true']);
  }
});

asUser('a look erases neither a failure nor a disturbance', (t, f) => {
  const run = (...words) => f.whatif(['--name=box', ...words]).status;
  const commitsUnasked = () => f.whatif(['review', '-y', 'box']).status === 0;
  f.sh('git init -q; echo old > f; git add f');
  run('echo half > f; exit 3');
  run('cat f; git status; touch ~/.bash_history');
  t.matchStrict(f.whatif(['review', '-y', 'box']), {
    status: 1,
    stderr: /an earlier command in this sandbox failed with status 3: echo half/,
  });
  t.equal(run('-y', 'echo whole > f'), 0, 'further work is taken for the repair');

  run('echo next > f');
  run('grep nothing f');
  run('true');
  t.ok(commitsUnasked(), 'a look that fails spoils nothing');

  run('touch g');
  run('mv f /dev/shm');
  run('touch h');
  t.notOk(commitsUnasked());
  t.equal(f.whatif(['-y', '-L', 'box', 'true']).status, 1, 'nor does a layer hide it');
  f.must(['rewind', 'box', '--to', '1']);
  t.ok(commitsUnasked(), 'a rewind takes it back');
  t.equal(f.read('f'), 'next\n');
});

asUser('-y names high impact, and --dry-run a failure', (t, f) => {
  const { stderr } = f.must(['-y', 'echo x >> ~/.bashrc; touch plain']);
  t.match(stderr, /\nOf high impact:\n {2}\S+\/\.bashrc \(added\): shell start-up file\n$/);
  t.notMatch(f.must(['-y', 'touch other']).stderr, /impact/);
  const failed = f.whatif(['--dry-run', 'touch z; exit 3']);
  t.matchStrict(failed, { status: 3, stderr: 'The command failed with status 3.\n' });
});

asUser('check leaves out caches, logs and temporary files, unless a rule names them', (t, f) => {
  f.sh(`echo '{"scripts":{"build":"mkdir -p dist && echo 1 > dist/out"}}' > package.json`);
  for (const backend of BACKENDS)
    f.must(['check', backend, '--allow=/dist/', 'npm', 'run', 'build']);
  const line = `mkdir -p ~/.cache/tool; date +%N > ~/.cache/tool/x; touch ${f.top}/scratch`;
  f.must(['check', '--idempotent', '--max-impact=low', line]);
  f.must(['check', '--expect=~/.cache/tool/x', line]);
  t.equal(f.whatif(['check', '--deny=~/.cache/', line]).status, 1);
  t.equal(f.whatif(['check', 'touch ~/file']).status, 1);
  f.sh(`touch ${f.top}/other`);
  t.equal(f.whatif(['check', `rm ${f.top}/other`]).status, 1);
});

asUser('without a fence, check passes no rule about the outside', (t, f) => {
  forbid(f, 'l');
  const passes = (...rules) =>
    f.whatif(['check', CLONE, '--unfenced', ...rules, 'mkdir dist']).status === 0;
  t.notOk(passes('--deny=~/.bashrc'));
  t.notOk(passes('--allow=/dist/'));
  t.ok(passes('--allow=/dist/', '--only=.'));
  t.ok(passes('--deny=/src/generated/', '--expect=/dist/'));
});
