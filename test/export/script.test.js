import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { root, user } from '../helpers/users.js';

const [asUser, asRoot] = [playAs(tap, [user]), playAs(tap, [root])];
const SCRIPT = ['export', '--format', 'script', '-o', '../script'];

/** The script must make of a copy what a commit makes of the project. Gives the script. */
function replay(t, f, setup, line, shells = ['sh']) {
  f.sh(`${setup}\n${shells.map((_, index) => `cp -a . ../copy${index}`).join('\n')}`);
  f.keep(line);
  t.equal(f.must(SCRIPT).stderr, '');
  f.must(['commit']);
  shells.forEach((shell, index) => {
    f.sh(`umask 027; ${shell} ../script`, { cwd: join(f.home, `copy${index}`) });
    t.strictSame(f.tree(join(f.home, `copy${index}`)), f.tree(), shell);
  });
  return readFileSync(join(f.home, 'script'));
}

asUser('it reads like what a person would write', (t, f) => {
  const script = replay(
    t,
    f,
    'mkdir lib old; seq 3 > lib/a; touch old/x old/y run',
    `mv lib src; rm -r old; chmod +x run; echo 'echo $HOME' > 'my file'`,
  ).toString();
  t.equal(
    script.slice(script.indexOf('# Delete')),
    `# Delete
rm -f \\
  ./old/x \\
  ./old/y
rmdir ./old

# Create, change and move
put 644 './my file' <<'EOF'
echo $HOME
EOF
chmod 755 ./run
mv ./lib ./src
`,
  );
  t.ok(statSync(join(f.home, 'script')).mode & 0o100);
});

asUser('any name and any content stay text, in any shell', (t, f) => {
  const line = String.raw`for name in '$(touch no)' "it's" -n 'a\nb\n.' '\033[2K' '\351' '\342\200\256'; do printf -- "$name" > "./$(printf -- "$name")"; done
    printf 'EOF\nTHE_END\n' > ends; printf 'E\303\251\nEO\303\251\n' > dash; printf -- '-%%s\\\r\n' > dos; head -c 3000 /dev/urandom > binary; ln -s -- "$(printf -- '-a\nb')" link`;
  const script = replay(t, f, '', line, ['sh', 'bash', 'bash --posix']);
  t.notMatch(
    new TextDecoder('utf-8', { fatal: true }).decode(script),
    /[\0-\x08\x0b-\x1f\x7f\u202e]/,
  );
});

asUser('large and sparse files are written in pieces, and holes stay holes', (t, f) => {
  const script = replay(
    t,
    f,
    '',
    'head -c 1100000 /dev/urandom > large; chmod 444 large; truncate -s 20M sparse; echo middle | dd of=sparse bs=1 seek=9999999 conv=notrunc',
  );
  t.ok(statSync(join(f.home, 'copy0/sparse')).blocks < 100);
  t.ok(script.length < 5e6);
});

asUser('read-only directories, swaps and times that were set', (t, f) => {
  const line = `chmod u+w closed; mv closed/x closed/y; chmod u-w closed; mv a t; mv b a; mv t b; mv a/1 b/3; mkdir -p new/deep; touch -d 2001-02-03T04:05:06.789Z new/deep/x dated; chmod 500 new/deep new`;
  replay(
    t,
    f,
    'mkdir closed a b; echo x > closed/x; chmod 555 closed; echo a > a/1; echo b > b/1; echo d > dated',
    line,
  );
  t.strictSame(
    ['new/deep/x', 'dated'].map((name) =>
      statSync(join(f.home, 'copy0', name)).mtime.toISOString(),
    ),
    Array(2).fill('2001-02-03T04:05:06.789Z'),
  );
});

asRoot('owners, setuid, and a write through a hard link', (t, f) => {
  const line =
    'echo more >> one; echo x >> theirs; cp one suid; chown 7:8 suid; chmod 6755 suid; ln -s a link; chown -h 7 link; mkdir shared/d; touch shared/f; chgrp 0 shared/f; chmod g-s shared/d';
  replay(
    t,
    f,
    'echo 1 > one; ln one two; touch theirs; chown 5:6 theirs; mkdir shared; chgrp 9 shared; chmod 2775 shared',
    line,
  );
});

asUser('it says what POSIX has no command for', (t, f) => {
  f.keep(
    `touch marked; setfattr -n user.a -v b marked; node -e "net.createServer().listen('socket', process.exit)"`,
  );
  t.match(f.must(SCRIPT).stderr, /marked: extended attributes\n.*socket: a socket\n/);
  t.match(f.read('../script'), /^# Not carried: .*socket: a socket$/m);
  f.sh('../script');
  t.strictSame(Object.keys(f.tree()), ['.', 'marked']);
});

asUser('it spares what was saved after the export', (t, f) => {
  f.sh('seq 99999 > edited; echo old > deleted');
  f.keep('echo more >> edited; rm deleted; touch added; mkdir folder');
  f.must(SCRIPT);
  for (const [name, save] of Object.entries({
    edited: 'sed -i 1s/1/2/ edited',
    deleted: 'echo new > deleted',
    added: 'echo mine > added',
    folder: 'mkdir folder',
  })) {
    f.sh(`cp -a . ../${name}; cd ../${name}; ${save}`);
    const cwd = join(f.home, name);
    const before = f.tree(cwd);
    t.matchStrict(f.exec(['../script'], { cwd }), {
      status: 1,
      stderr: `${name} is not as it was`,
    });
    t.strictSame(f.tree(cwd), before);
  }
  t.equal(f.exec(['../script']).status, 0);
});

asUser(
  'in the wrong directory it changes nothing, and it never deletes what it does not name',
  (t, f) => {
    f.sh('mkdir d ../other; touch d/x');
    f.keep('touch a; rm -r d');
    f.must(SCRIPT);
    t.matchStrict(f.exec(['../script'], { cwd: join(f.home, 'other') }), {
      status: 1,
      stderr: /is missing, so nothing was changed/,
    });
    t.strictSame(Object.keys(f.tree(join(f.home, 'other'))), ['.']);
    f.sh('touch d/mine');
    t.equal(f.exec(['../script']).status, 1);
    t.ok(f.exists('d/mine'));
  },
);

asUser('outside the project, and when the project itself moves, paths are absolute', (t, f) => {
  const run = (line) => {
    f.keep(line);
    t.match(
      f.must(['export', '--format', 'script', '-o', join(f.top, 'script')]).stderr,
      'absolute paths',
    );
    f.sh(join(f.top, 'script'));
  };
  run('echo x > ../.profile');
  t.equal(f.read('../.profile'), 'x\n');
  run('echo y > y; mv ../project ../moved');
  t.strictSame(Object.keys(f.tree(f.home)), ['.', '.profile', 'moved', 'moved/y']);
});
