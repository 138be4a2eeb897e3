// Commits some or all of a sandbox's changes, and works out what stays behind.
import { writeFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { type Change, type ChangeSet, sourceOf, without, withOrigin } from '../changes/model.js';
import { toFinalPaths } from '../changes/renames.js';
import { type Choice, select } from '../changes/select.js';
import { apply } from '../commit/apply.js';
import { describePlan, type Preview } from '../commit/describe.js';
import type { Aftermath } from '../commit/journal.js';
import { objection, preflight, type Request } from '../commit/preflight.js';
import { exclusively } from '../commit/recover.js';
import { newId } from '../store/home.js';
import type { UndoRecord } from '../store/records.js';
import { changesFile, draftChanges, leftovers, runName, stateFile } from '../store/state.js';
import { raw } from '../system/bytes.js';
import { type Facts, inodeOf, isHardLinked, sameMtime } from '../system/facts.js';
import { perform, stat, statEach } from '../system/files.js';
import { flushAhead } from '../system/flush.js';
import { writeJson } from '../system/json.js';
import type { Reporter } from '../system/pace.js';
import type { Ledger } from './ledger.js';

export interface CommitOptions extends Reporter, Choice {
  force?: boolean | undefined;
  /** False for --no-undo. */
  keepOld?: boolean | undefined;
  /** For chosen files, other content to commit. The sandbox keeps its own version, as a change of that content. */
  excerpts?: ReadonlyMap<Change, Buffer> | undefined;
}

export interface Committed {
  /** What was chosen. */
  changes: Change[];
  /** How many changes stay in the sandbox. */
  remaining: number;
  /** Undefined if there is nothing to undo. */
  record: UndoRecord | undefined;
}

/** The changes that stay, as they relate to the host once the chosen ones are there. */
function carryOver(remainder: readonly Change[], chosen: readonly Change[]): Change[] {
  if (remainder.length === 0) return [];
  const moved = toFinalPaths(chosen);
  const placed = new Map(
    chosen
      .filter(({ after, source }) => source !== undefined && isHardLinked(after))
      .map(({ after, path }) => [inodeOf(after as Facts), path]),
  );
  return remainder.map((change) => {
    const next =
      change.origin === undefined ? { ...change } : withOrigin(change, moved(change.origin));
    for (const key of ['linkTo', 'movedFrom'] as const)
      if (next[key] !== undefined) next[key] = moved(next[key]);
    if (next.source !== undefined && isAbsolute(next.source)) next.source = moved(next.source);
    const sibling =
      next.source !== undefined && isHardLinked(next.after)
        ? placed.get(inodeOf(next.after as Facts))
        : undefined;
    if (sibling !== undefined) next.linkTo ??= sibling;
    return next;
  });
}

/** A change like this one, with other content. */
async function excerptOf(
  ledger: Ledger,
  set: ChangeSet,
  change: Change,
  content: Buffer,
): Promise<Change> {
  const source = join(runName(ledger.state.run), `excerpt-${newId()}`);
  const path = join(set.directory, source);
  await perform([
    ['copy', sourceOf(set, change), path],
    ['chmod', path, 0o600],
  ]);
  writeFileSync(raw(path), content);
  await perform([['chmod', path, (change.after as Facts).mode]]);
  return { ...without(change, 'marks', 'linkTo', 'movedFrom'), source, after: await stat(path) };
}

async function split(ledger: Ledger, options: CommitOptions): Promise<Request> {
  const set = await ledger.changes();
  const chosen = select(set.changes, options);
  const isChosen = chosen === set.changes ? undefined : new Set(chosen);
  const excerpts = new Map<Change, Change>();
  for (const [change, content] of options.excerpts ?? [])
    if (isChosen?.has(change) ?? true)
      excerpts.set(change, await excerptOf(ledger, set, change, content));
  const rest = (change: Change): Change[] => {
    const excerpt = excerpts.get(change);
    return excerpt
      ? [
          {
            ...without(change, 'stale', 'movedFrom', 'origin'),
            kind: 'modified',
            before: excerpt.after,
          },
        ]
      : (isChosen?.has(change) ?? true)
        ? []
        : [change];
  };
  const { cwd, command, hidden } = ledger.state;
  return {
    kind: 'commit',
    cwd,
    command,
    untouchable: [ledger.directory, ...hidden],
    force: options.force ?? false,
    keepOld: options.keepOld ?? true,
    isFresh: ledger.isFresh,
    set: {
      ...set,
      changes: excerpts.size > 0 ? chosen.map((change) => excerpts.get(change) ?? change) : chosen,
    },
    remainder: isChosen || excerpts.size > 0 ? set.changes.flatMap(rest) : [],
  };
}

/** Drafts the sandbox as it is after the commit. The journal puts that in place, so a crash cannot part the two. */
async function aftermathOf(ledger: Ledger, { set, remainder }: Request): Promise<Aftermath> {
  const { directory, state } = ledger;
  if (remainder.length === 0 && !state.lasting) return ledger.removal;
  const next = await draftChanges(state, set, carryOver(remainder, set.changes));
  if (next.count === 0)
    Object.assign(next, { unflushedBoot: undefined, notes: [], connections: [], shared: [] });
  const draft = join(directory, `changes-${next.revision}.state`);
  writeJson(draft, next, true);
  const remove = leftovers(directory, next).filter((path) => path !== draft);
  return {
    install: [draft, stateFile(directory)],
    remove,
    flush: next.count > 0 ? [changesFile(directory, next), directory] : [directory],
  };
}

/** Moving an excerpt into place has changed its ctime, and the rest of that change must rest on the new one. */
async function restampExcerpts(ledger: Ledger, paths: ReadonlySet<string>): Promise<void> {
  const set = await ledger.changes();
  await statEach(
    set.changes.filter(({ path, kind }) => paths.has(path) && kind === 'modified'),
    ({ path }) => path,
    (change, now) => {
      if (now && change.before?.size === now.size && sameMtime(change.before, now))
        change.before = now;
    },
  );
  await ledger.save(set);
}

/** Call with the sandbox's lock. */
export function commitFrom(ledger: Ledger, options: CommitOptions): Promise<Committed> {
  return exclusively(ledger.store, options, async () => {
    const request = await split(ledger, options);
    if (ledger.state.unflushedBoot !== undefined)
      flushAhead(ledger.directory, request.set.changes.length);
    const checked = await preflight(ledger.store, request, options);
    const refusal = objection(checked, request);
    if (refusal) throw refusal;
    const record = await apply(
      ledger.store,
      request,
      checked,
      await aftermathOf(ledger, request),
      options,
    );
    if (ledger.exists) ledger.reload();
    if (options.excerpts?.size)
      await restampExcerpts(ledger, new Set([...options.excerpts.keys()].map(({ path }) => path)));
    return { changes: request.set.changes, remaining: request.remainder.length, record };
  });
}

export async function previewCommit(ledger: Ledger, options: CommitOptions): Promise<Preview> {
  const request = await split(ledger, options);
  const { plan, conflicts, problems } = await preflight(ledger.store, request, options);
  return {
    steps: describePlan(plan),
    conflicts,
    problems,
    refusal: objection({ conflicts, problems }, request),
  };
}
