import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { MixedPlan, sabotage } from '../helpers/mixed-plan.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { root, user } from '../helpers/users.js';

/** Kills `words` at each step in turn. It leads from the state `from` to `to`; `reset` brings `from` back. */
function killEverywhere(t, plan, words, from, to, reset) {
  const { f } = plan;
  const seen = new Set();
  for (let step = 1; f.whatif(words, sabotage('kill', step)).signal === 'SIGKILL'; step++) {
    t.match(
      f.read('edit'),
      /^edit\n(new\n)?$/,
      'a replaced file is whole even before the recovery',
    );
    const { stderr } = f.must(['list']);
    const said = /was (rolled back|finished)/.exec(stderr)?.[1];
    const state = plan.state();
    t.strictSame(
      state,
      said ? { 'rolled back': from, 'finished': to }[said] : state === to ? to : from,
      `step ${step}: ${stderr.trim()}`,
    );
    seen.add(said);
    // What was rolled back is tried again as it is, which shows that nothing was lost.
    if (state !== from) reset();
  }
  t.strictSame(plan.state(), to);
  t.ok(seen.has('rolled back') && seen.has('finished'));
}

function killCommit(t, f) {
  const plan = new MixedPlan(f);
  plan.prepare();
  killEverywhere(t, plan, ['commit', 'box'], 'old', 'new', () => {
    f.must(['undo']);
    t.strictSame(plan.state(), 'old', 'a finished commit can be undone');
    plan.prepare();
  });
}

playAs(
  tap,
  [user],
  needsMounts,
)(
  'a commit across two filesystems, killed at any step, ends wholly old or wholly new',
  async (t, f) => {
    await privateMounts(t, f);
    f.asRoot(tmpfs('other'));
    killCommit(t, f);
  },
);

playAs(tap, [root])('so does an undo', (t, f) => {
  const plan = new MixedPlan(f);
  const reset = () => {
    plan.prepare();
    f.must(['commit', 'box']);
  };
  reset();
  killEverywhere(t, plan, ['undo'], 'new', 'old', reset);
});
