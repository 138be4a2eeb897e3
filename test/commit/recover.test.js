import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { MixedPlan, sabotage } from '../helpers/mixed-plan.js';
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
    t.same(plan.state(), 'old', `step ${step}`);
  }
  f.must(['commit', 'box']);
  t.same(plan.state(), 'new');
});

playAs(tap, [root])('an edit made between the crash and the recovery is rescued', (t, f) => {
  const plan = new MixedPlan(f);
  plan.prepare();
  killWhen(f, () => f.read('edit').includes('new'));
  f.sh('echo precious >> edit');
  const [, rescued] = /could not stay in place are in (\S+)/.exec(f.must(['list']).stderr);
  t.same(plan.state(), 'old');
  t.match(f.read(`${rescued}/yours${f.path('edit')}`), /precious/);
});

for (const [how, ending] of [
  ['fail', { status: 1 }],
  ['interrupt', { signal: 'SIGINT' }],
]) {
  playAs(tap, [how === 'fail' ? user : root])(
    `a commit that meets "${how}" at any step is rolled back at once`,
    (t, f) => {
      const plan = new MixedPlan(f);
      plan.prepare();
      let step = 1;
      for (
        let result;
        (result = f.whatif(['commit', 'box'], sabotage(how, step))).status !== 0;
        step++
      ) {
        t.match(result, { ...ending, stderr: /rolled back|interrupted/ });
        t.same(plan.state(), 'old', `step ${step}`);
      }
      t.ok(step > 10);
      t.same(plan.state(), 'new');
    },
  );
}
