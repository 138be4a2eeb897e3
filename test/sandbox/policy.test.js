import tap from 'tap';
import { failureOf, storedFailure } from '#src/sandbox/outcome.js';
import {
  afterRun,
  commitsAtOnce,
  needingConfirmation,
  reachDecision,
} from '#src/sandbox/policy.js';

/** The decision, and then what the reviewer was asked to do. */
async function play(policy, candidate = {}, answers = {}) {
  const calls = [];
  const reviewer = {
    showNotes: () => calls.push('notes'),
    explain: (reason) => calls.push(reason),
    async confirm(level) {
      calls.push(`confirm ${level}`);
      return answers.confirm;
    },
    async ask(caution) {
      calls.push(caution ?? 'ask');
      return 'keep';
    },
  };
  const sandbox = { changeCount: 1, failure: undefined, isDisturbed: false, ...candidate };
  return [await reachDecision(policy, sandbox, reviewer), ...calls];
}

tap.test('a command that whatif ended has failed, whatever its status', async (t) => {
  t.equal(failureOf({ exitCode: 0 }), undefined);
  t.equal(failureOf({ exitCode: 3 }, 3), undefined);
  t.strictSame(failureOf({ exitCode: 0 }, 3), { cause: 'status', exitCode: 0 });
  t.strictSame(failureOf({ exitCode: 0, stoppedBy: 'timeout' }), { cause: 'timeout' });
  t.strictSame(failureOf({ exitCode: 0, stoppedBy: 'abort' }), { cause: 'abort' });
  t.strictSame(failureOf({ exitCode: null, signal: 'SIGINT' }), {
    cause: 'signal',
    signal: 'SIGINT',
  });
  t.equal(storedFailure({ command: ['make'], exitCode: null }).cause, 'signal', 'a run cut off');
  t.equal(storedFailure({ command: [], exitCode: null }), undefined, 'a merger ran nothing');
});

tap.test('-y commits only a success that nothing has disturbed', async (t) => {
  t.strictSame(await play({ yes: true }), ['all', 'notes']);
  t.strictSame(await play({ yes: true }, { changeCount: 0 }), ['empty', 'notes']);
  t.strictSame(await play({ yes: true, force: true }, { failure: { cause: 'timeout' } }), [
    'unasked',
    'notes',
    'The command ran out of time, so -y does not commit.',
  ]);
  t.strictSame(await play({ yes: true, confirm: 'high' }, { isDisturbed: true }), [
    'refused',
    'notes',
    'The sandbox disturbed the command, whose work may be wrong or half done, so -y does not commit.',
  ]);
  t.strictSame(await play({ yes: true, force: true }, { isDisturbed: true }), ['all', 'notes']);
});

tap.test('the user is asked without -y, and under --confirm', async (t) => {
  t.strictSame(await play({}), ['keep', 'ask']);
  t.strictSame(await play({}, { failure: { cause: 'status', exitCode: 3 } }), [
    'keep',
    'The command failed with status 3. Its work may be half done.',
  ]);
  const policy = { yes: true, confirm: 'high' };
  t.strictSame(await play(policy, {}, { confirm: 'refused' }), [
    'refused',
    'notes',
    'confirm high',
  ]);
  t.strictSame(await play(policy, {}, { confirm: 'back' }), [
    'keep',
    'notes',
    'confirm high',
    'ask',
  ]);
  t.strictSame([policy, { yes: true }, {}].map(commitsAtOnce), [false, true, false]);

  const items = ['low', 'medium', 'high'].map((impact) => ({ assessment: { impact } }));
  t.strictSame(needingConfirmation(items, 'medium'), items.slice(1));
});

tap.test('a sandbox that is meant to last is kept with no question, unless -y', async (t) => {
  t.equal(afterRun({}, false), 'decide');
  t.equal(afterRun({}, true), 'only-keep');
  t.equal(afterRun({ keep: true }, false), 'only-keep');
  t.equal(afterRun({ yes: true }, true), 'decide');
  t.equal(afterRun({ 'dry-run': true }, true), 'only-show');
});
