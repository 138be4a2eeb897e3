// When a sandbox is committed with no question, when somebody is asked, and when it is only kept.
// Nothing here prints or reads a key: the caller's `Reviewer` does that.
import { type Assessment, type Impact, isAtLeast } from '../explain/impact/levels.js';
import type { CommitOptions } from './commit.js';
import type { CommitPolicy } from './options/policy.js';
import { describeFailure, type Failure } from './outcome.js';
import type { Sandbox } from './sandbox.js';

export const DISTURBED = 'The sandbox disturbed the command, whose work may be wrong or half done';

/** Some changes, or parts of them, that a person has picked. */
export type PickedChanges = Pick<
  CommitOptions,
  'wanted' | 'unwanted' | 'excerpts' | 'resolutions' | 'joinsEqual'
>;

/** What becomes of a sandbox. With the last three, it is kept. */
export type Decision =
  /** Commit all that the filters let through. */
  | 'all'
  | PickedChanges
  | 'discard'
  /** Bring it home as a git branch. The sandbox stays. */
  | 'branch'
  /** Discard it, and run its command again. */
  | 'rerun'
  /** There is no change to decide about. */
  | 'empty'
  | 'keep'
  /** Nobody could be asked, or -y was given and the command failed. */
  | 'unasked'
  /** The command succeeded, and yet -y may not commit. */
  | 'refused';

/** What the policy needs to know about a sandbox. */
export interface Candidate {
  changeCount: number;
  failure: Failure | undefined;
  /** See verdict.ts. */
  isDisturbed: boolean;
}

/** The user interface, as far as the policy needs one. */
export interface Reviewer {
  /** Shows the sandbox's disturbances and notes. Called only where no review will show them. */
  showNotes(): void;
  /** Says why -y does not commit. */
  explain(reason: string): void;
  /** Asks about the changes of at least this impact. "back" asks for the whole review. */
  confirm(level: Impact): Promise<Decision | 'back'>;
  /** The review and its question. `caution` is a sentence to show before that. */
  ask(caution: string | undefined): Promise<Decision>;
}

/** What follows a run. `isMeantToLast`: its sandbox was given a name, a directory or layers. */
export function afterRun(
  policy: CommitPolicy,
  isMeantToLast: boolean,
): 'only-show' | 'only-keep' | 'decide' {
  if (policy['dry-run']) return 'only-show';
  if (policy.yes) return 'decide';
  return policy.keep || isMeantToLast ? 'only-keep' : 'decide';
}

/** Whether a commit follows a successful run with no pause, so that the run can prepare for it. */
export const commitsAtOnce = (policy: CommitPolicy): boolean =>
  policy.yes === true && policy.confirm === undefined;

/** How a commit or an undo is carried out. */
export function commitManner(
  policy: CommitPolicy,
): Pick<CommitOptions, 'force' | 'keepOld' | 'merge'> {
  return { force: policy.force, keepOld: !policy['no-undo'], merge: policy.merge };
}

/** What --confirm LEVEL wants a yes for. */
export function needingConfirmation<Item extends { assessment: Assessment }>(
  items: readonly Item[],
  level: Impact,
): Item[] {
  return items.filter(({ assessment }) => isAtLeast(assessment.impact, level));
}

/** For a commit that was asked for in advance. Only --confirm can still hold it up. */
export async function confirmIfAsked(
  policy: CommitPolicy,
  reviewer: Pick<Reviewer, 'confirm'>,
): Promise<Decision | 'back'> {
  return policy.confirm === undefined ? 'all' : reviewer.confirm(policy.confirm);
}

async function decideUnderYes(
  policy: CommitPolicy,
  { failure, isDisturbed }: Candidate,
  reviewer: Reviewer,
): Promise<Decision | 'back'> {
  if (failure) {
    reviewer.explain(`The command ${describeFailure(failure)}, so -y does not commit.`);
    return 'unasked';
  }
  if (isDisturbed && !policy.force) {
    reviewer.explain(`${DISTURBED}, so -y does not commit.`);
    return 'refused';
  }
  return confirmIfAsked(policy, reviewer);
}

export async function reachDecision(
  policy: CommitPolicy,
  candidate: Candidate,
  reviewer: Reviewer,
): Promise<Decision> {
  const { changeCount, failure, isDisturbed } = candidate;
  if (policy.yes || changeCount === 0) reviewer.showNotes();
  const isRefused = policy.yes && isDisturbed && !policy.force && !failure;
  if (changeCount === 0) return isRefused ? 'refused' : 'empty';
  if (policy.yes) {
    const decision = await decideUnderYes(policy, candidate, reviewer);
    if (decision !== 'back') return decision;
  }
  return reviewer.ask(
    failure && `The command ${describeFailure(failure)}. Its work may be half done.`,
  );
}

export const isCommit = (decision: Decision | 'back'): decision is 'all' | PickedChanges =>
  decision === 'all' || typeof decision === 'object';

/** For a sandbox that nobody has a use for now. One with a name or a directory of its own stays. */
export const letGo = (sandbox: Sandbox): Promise<void> =>
  sandbox.state.lasting ? sandbox.keep() : sandbox.discard();
