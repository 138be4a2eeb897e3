// What happens to a sandbox after a run. sandbox/policy.ts decides; this file shows and asks what that
// needs, and then commits, discards or keeps.
import { isatty } from 'node:tty';
import { exactArguments } from '../base/platform/own-process.js';
import { counted } from '../base/text/units.js';
import { commitNothing } from '../commit/nothing.js';
import { type Choice, partition } from '../tree/select.js';
import {
  describeFailure,
  type Failure,
  failureOf,
  type Outcome,
  storedFailure,
} from '../sandbox/outcome.js';
import {
  afterRun,
  commitManner,
  type Decision,
  isCommit,
  letGo,
  reachDecision,
  type Reviewer,
} from '../sandbox/policy.js';
import { alertsOf, caveats, listChanges, noteLinesOf } from '../sandbox/report.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { disturbancesOf } from '../sandbox/verdict.js';
import { summaryLines } from '../sandbox/summary.js';
import type { Context } from './context.js';
import { type Status, statusOf } from './exit.js';
import { lineFor, pastableWord, whatifLine } from './hints.js';
import { offeredBranch, reportCommit, reportKept, withNextSteps } from './reports.js';
import { printSummary } from './summary.js';

/** A longer command line is not shown again. */
const LONGEST_OFFER = 1000;

/** What stands in for the review where there is no terminal. */
async function listInstead({ console }: Context, sandbox: Sandbox, choice: Choice): Promise<void> {
  const { chosen, remainder } = partition(await sandbox.stream(), choice);
  console.write(summaryLines(await listChanges({ directory: sandbox.directory, changes: chosen })));
  console.say(...caveats(sandbox));
  const leftOut = remainder.length;
  if (leftOut > 0) console.say(`${counted(leftOut, 'change')} left out by the filters.`);
}

/** The code of the review is loaded only if there is something to ask. */
export function reviewerFor(context: Context, sandbox: Sandbox, choice: Choice): Reviewer {
  const { console } = context;
  return {
    showNotes() {
      // Even -q must not hide why -y fails.
      console.write(alertsOf(sandbox));
      console.say(...noteLinesOf(sandbox));
    },
    explain: (reason) => console.say(reason),
    async confirm(level) {
      const { confirmChanges } = await import('./confirming.js');
      return confirmChanges(context, sandbox, choice, level);
    },
    async ask(caution) {
      const { canAsk, converse } = await import('./dialogue.js');
      if (canAsk(context)) return converse(context, sandbox, choice, caution);
      await listInstead(context, sandbox, choice);
      return 'unasked';
    },
  };
}

async function decideAfter(
  failure: Failure | undefined,
  context: Context,
  sandbox: Sandbox,
  choice: Choice,
): Promise<Decision> {
  const { given, console } = context;
  let decision: Decision | undefined;
  try {
    const isDisturbed = disturbancesOf(sandbox.state).length > 0;
    const candidate = { changeCount: sandbox.state.count, failure, isDisturbed };
    decision = await reachDecision(given, candidate, reviewerFor(context, sandbox, choice));
    if (isCommit(decision)) {
      const chosen = decision === 'all' ? choice : decision;
      const isUnseen = given.yes && !given.quiet && given.confirm === undefined;
      const highImpact = isUnseen
        ? await (await import('./high-impact.js')).highImpactLines(context, sandbox, choice)
        : [];
      reportCommit(context, sandbox, await sandbox.commit({ ...chosen, ...commitManner(given) }));
      console.say(...highImpact);
      return decision;
    }
  } catch (error) {
    if (!sandbox.exists) throw error;
    await sandbox.keep();
    throw await withNextSteps(context, sandbox, error, decision === 'all' ? [] : undefined);
  }

  if (decision === 'rerun') {
    await sandbox.discard();
  } else if (decision === 'empty' || sandbox.state.count === 0) {
    await letGo(sandbox);
    if (given.yes) await commitNothing(sandbox.store, sandbox.state, context.reporter);
  } else if (decision === 'discard') {
    await sandbox.discard();
    console.say('Discarded.');
  } else if (decision === 'branch') {
    await sandbox.keep();
    const { commitAsBranch } = await import('./branch.js');
    await commitAsBranch(context, sandbox, offeredBranch(sandbox) ?? '', undefined);
  } else {
    await sandbox.keep();
    reportKept(context, sandbox);
  }
  return decision;
}

/** Commits, discards or keeps a kept sandbox, as -y or the user says. Call while it is held. */
export function decide(context: Context, sandbox: Sandbox, choice: Choice): Promise<Decision> {
  return decideAfter(storedFailure(sandbox.state), context, sandbox, choice);
}

/** The user's own command line, with the servers that it was refused. */
function offerToShare({ state }: Sandbox): string[] {
  const values = new Set(disturbancesOf(state).flatMap(({ share }) => share ?? []));
  if (values.size === 0) return [];
  const words = [...[...values].flatMap((value) => ['--share', value]), ...exactArguments()];
  const line = whatifLine(...words.map(pastableWord));
  if (line.length > LONGEST_OFFER) return [];
  return ['To run it with that connection, whose effects no discard takes back:', `  ${line}`];
}

/** After a run in a sandbox that has a name. */
function whatIsNext(context: Context, sandbox: Sandbox): string {
  const { label, state } = sandbox;
  if (state.count === 0) return `The sandbox ${label} has no changes.`;
  const review = lineFor(context, sandbox, 'review');
  return `The sandbox ${label} has ${counted(state.count, 'change')}. To decide: ${review}`;
}

/** Gives false if --persist had something to commit, and could not. */
async function persistIfAsked(context: Context, sandbox: Sandbox): Promise<boolean> {
  const matches = await context.toPersist();
  if (!matches || context.given['dry-run']) return true;
  const { persistAfterRun } = await import('./persist.js');
  return persistAfterRun(context, sandbox, matches);
}

/**
 * Gives the status to exit with. There is no `outcome` if -L only merged sandboxes. Call while the
 * sandbox is held.
 */
export async function conclude(
  context: Context,
  sandbox: Sandbox,
  choice: Choice,
  outcome: Outcome | undefined,
): Promise<Status | 'rerun'> {
  const { given, console } = context;
  const isPersisted = await persistIfAsked(context, sandbox);
  let untold = caveats(sandbox);
  if (given.json || given.null || given['dry-run']) {
    const { chosen } = partition(await sandbox.stream(), choice);
    untold = await printSummary(context, sandbox, chosen);
  }
  const failure = outcome && failureOf(outcome);

  const isNamed = given.directory !== undefined || given.name !== undefined;
  const next = afterRun(given, isNamed || given.layers !== undefined);
  const lineWithShares =
    outcome && context.operands.length > 0 && exactArguments()[0] !== 'explore'
      ? offerToShare(sandbox)
      : [];
  let decision: Decision | undefined;
  if (next === 'only-show') {
    console.say(...untold);
    if (failure) console.say(`The command ${describeFailure(failure)}.`);
    await letGo(sandbox);
  } else if (next === 'only-keep') {
    await sandbox.keep();
    console.say(...untold);
    // A script that runs one command after the other has no use for it.
    if (isNamed && isatty(2)) console.say(whatIsNext(context, sandbox));
    const needsPath = given.keep || !isNamed;
    if (needsPath && !given.json) console.print([sandbox.directory]);
  } else {
    decision = await decideAfter(failure, context, sandbox, choice);
  }
  if (decision === 'rerun') return decision;
  if (!decision || !isCommit(decision)) console.say(...lineWithShares);
  const status = outcome ? statusOf(outcome) : 0;
  return status === 0 && (decision === 'refused' || !isPersisted) ? 1 : status;
}
