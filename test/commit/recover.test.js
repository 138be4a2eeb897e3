import { writeFileSync } from 'node:fs';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { MixedPlan, sabotage } from '../helpers/mixed-plan.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { root, user } from '../helpers/users.js';

/** Kills the commit at the first step at which `isThere` holds, and leaves it so. Gives that step. */
function killWhen(f, isThere, from = 1) {
  for (
    let step = from;
    f.whatif(['commit', 'box'], sabotage('kill', step)).signal === 'SIGKILL';
    step++
  ) {
    if (isThere()) return step;
    f.must(['list']);
  }
  throw new Error('the commit ended first');
}

playAs(tap, [user])('a recovery that is killed at any step can be repeated', (t, f) => {
  const plan = new MixedPlan(f);
  plan.prepare();
  let late = 1;
  for (let step = 1, killed = true; killed; step++) {
    late = killWhen(f, () => f.tree()['was-file'].startsWith('4'), late);
    killed = f.whatif(['list'], sabotage('kill', step)).signal === 'SIGKILL';
    f.must(['list']);
    t.strictSame(plan.state(), 'old', `step ${step}`);
  }
  f.must(['commit', 'box']);
  t.strictSame(plan.state(), 'new');
});

playAs(tap, [root])('an edit made between the crash and the recovery is rescued', (t, f) => {
  const plan = new MixedPlan(f);
  plan.prepare();
  killWhen(f, () => f.read('edit').includes('new'));
  f.sh('echo precious >> edit');
  const [, rescued] = /could not stay in place are in (\S+)/.exec(f.must(['list']).stderr);
  t.strictSame(plan.state(), 'old');
  t.match(f.read(`${rescued}/yours${f.path('edit')}`), /precious/);
});

playAs(tap, [root])(
  'so is a file that was moved into a new directory, however old it is',
  (t, f) => {
    const plan = new MixedPlan(f);
    plan.prepare();
    killWhen(f, () => f.exists('new/deep'));
    f.sh('echo thesis > ../thesis; touch -d 2001-01-01 ../thesis; mv ../thesis new/');
    const [, rescued] = /could not stay in place are in (\S+)/.exec(f.must(['list']).stderr);
    t.strictSame(plan.state(), 'old');
    t.equal(f.read(`${rescued}/yours${f.path('new/thesis')}`), 'thesis\n');
  },
);

playAs(
  tap,
  [root],
  needsMounts,
)('a real Ctrl-C across filesystems is rolled back at once', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(tmpfs('other'));
  f.must(['--name', 'box', 'mkdir other/made; echo x > other/made/x']);
  let step = 1;
  let result = f.whatif(['commit', 'box'], sabotage('interrupt', step));
  while (result.status !== 0) {
    t.matchStrict(result, { signal: 'SIGINT', stderr: /interrupted/ });
    t.equal(f.sh('ls -A other'), '', `step ${step}`);
    step += 2;
    result = f.whatif(['commit', 'box'], sabotage('interrupt', step));
  }
  t.ok(step > 3);
  t.equal(f.read('other/made/x'), 'x\n');
});

playAs(tap, [root])(
  'a recovery that cannot finish stops no other command, and says what to do',
  (t, f) => {
    f.sh('mkdir locked; echo old > locked/a; echo old > locked/b');
    f.must(['--name', 'box', 'echo new > locked/a; echo new > locked/b']);
    killWhen(f, () => f.read('locked/a') === 'new\n');
    f.sh('chattr +i locked');
    try {
      const { stderr } = f.must(['list']);
      const [, id] = /the interrupted commit (\w+) cannot be set right: .*locked/.exec(stderr);
      t.match(stderr, `whatif discard ${id}`);
      f.must(['-y', 'touch elsewhere']);
      t.ok(f.exists('elsewhere'));
      t.matchStrict(f.whatif(['commit', '--force', 'box']), { status: 1, stderr: /is in the way/ });
    } finally {
      f.sh('chattr -i locked');
    }
    t.match(f.must(['list']).stderr, /was rolled back/);
    t.equal(f.sh('cat locked/*'), 'old\nold\n');
  },
);

playAs(tap, [user])(
  'a journal that cannot be read can be given up, with its old versions kept',
  (t, f) => {
    f.sh('echo old > a; echo old > b');
    f.must(['--name', 'box', 'echo new > a; echo new > b']);
    killWhen(f, () => f.read('a') === 'new\n');
    const id = f.sh(`cd "$WHATIF_HOME"/pending; echo '["what"]' >> "$(ls)/steps.jsonl"; ls`).trim();
    t.match(f.must(['list']).stderr, /cannot be set right: its list of steps is garbled/);
    t.match(f.must(['discard', id]).stderr, /half old and half new/);
    t.equal(f.must(['list']).stderr, '');
    t.match(f.sh('cat "$WHATIF_HOME"/rescued/*/journal/old/*/*'), 'old\n');
  },
);

playAs(
  tap,
  [root],
  needsMounts,
)('a journal of format 1, with null for a time, is rolled back', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(tmpfs('other'));
  f.must(['--name', 'box', 'mkdir other/made; echo x > other/made/x']);
  killWhen(f, () => f.exists('other/made'));
  const journal = f.sh('echo "$WHATIF_HOME"/pending/*').trim();
  const steps = f
    .read(`${journal}/steps.jsonl`)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const asFormat1 = ([, path, ino, next]) => [
    'attributes',
    path,
    { ...next, ino, mtime: null },
    next,
  ];
  t.ok(steps.some(([kind]) => kind === 'seal'));
  const lines = steps.map(
    (step) => `${JSON.stringify(step[0] === 'seal' ? asFormat1(step) : step)}\n`,
  );
  writeFileSync(`${journal}/steps.jsonl`, lines.join(''));
  const intent = JSON.parse(f.read(`${journal}/intent.json`));
  writeFileSync(
    `${journal}/intent.json`,
    JSON.stringify({ ...intent, format: 1, list: undefined }),
  );

  t.match(f.must(['list']).stderr, /was rolled back/);
  t.equal(f.sh('ls -A other'), '');
  f.must(['commit', 'box']);
  t.equal(f.read('other/made/x'), 'x\n');
});
