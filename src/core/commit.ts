// Commits some or all of a sandbox's changes, and works out what stays behind.
import { writeFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { newId } from '../base/ids.js';
import type { Reporter } from '../base/progress.js';
import { type Change, type ChangeSet, sourceOf, withOrigin, without } from '../changes/model.js';
import { toFinalPaths } from '../changes/renames.js';
import { type Choice, select } from '../changes/select.js';
import { apply } from '../commit/apply.js';
import type { Cleanup } from '../commit/journal/journal.js';
import { exclusively } from '../commit/journal/recover.js';
import { describePlan, type Preview } from '../commit/plan/describe.js';
import { objection, preflight, type Request } from '../commit/preflight/index.js';
import { perform, statEach, statPath } from '../fs/batch.js';
import { flushAhead } from '../fs/flush.js';
import { writeJson } from '../fs/json.js';
import { inodeOf, isHardLinked, sameMtime, type Stat } from '../fs/stat.js';
import type { UndoRecord } from '../store/records.js';
import { changesFile, draftChanges, leftovers, runName, stateFile } from '../store/state.js';
import { raw } from '../text/bytes.js';
import type { StoredSandbox } from './stored-sandbox.js';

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
      .map(({ after, path }) => [inodeOf(after as Stat), path]),
  );
  return remainder.map((change) => {
    const next =
      change.origin === undefined ? { ...change } : withOrigin(change, moved(change.origin));
    for (const key of ['linkTo', 'movedFrom'] as const)
      if (next[key] !== undefined) next[key] = moved(next[key]);
    if (next.source !== undefined && isAbsolute(next.source)) next.source = moved(next.source);
    const sibling =
      next.source !== undefined && isHardLinked(next.after)
        ? placed.get(inodeOf(next.after as Stat))
        : undefined;
    if (sibling !== undefined) next.linkTo ??= sibling;
    return next;
  });
}

/** A change like this one, with other content. */
async function excerptOf(
  stored: StoredSandbox,
  set: ChangeSet,
  change: Change,
  content: Buffer,
): Promise<Change> {
  const source = join(runName(stored.state.run), `excerpt-${newId()}`);
  const path = join(set.directory, source);
  await perform([
    ['copy', sourceOf(set, change), path],
    ['chmod', path, 0o600],
  ]);
  writeFileSync(raw(path), content);
  await perform([['chmod', path, (change.after as Stat).mode]]);
  return {
    ...without(change, 'marks', 'linkTo', 'movedFrom'),
    source,
    after: await statPath(path),
  } as Change;
}

async function split(stored: StoredSandbox, options: CommitOptions): Promise<Request> {
  const set = await stored.changes();
  const chosen = select(set.changes, options);
  const isChosen = chosen === set.changes ? undefined : new Set(chosen);
  const excerpts = new Map<Change, Change>();
  for (const [change, content] of options.excerpts ?? [])
    if (isChosen?.has(change) ?? true)
      excerpts.set(change, await excerptOf(stored, set, change, content));
  const rest = (change: Change): Change[] => {
    const excerpt = excerpts.get(change);
    return excerpt
      ? [
          {
            ...without(change, 'stale', 'movedFrom', 'origin'),
            kind: 'modified',
            before: excerpt.after,
          } as Change,
        ]
      : (isChosen?.has(change) ?? true)
        ? []
        : [change];
  };
  const { cwd, command, hidden } = stored.state;
  return {
    kind: 'commit',
    cwd,
    command,
    untouchable: [stored.directory, ...hidden],
    force: options.force ?? false,
    keepOld: options.keepOld ?? true,
    isFresh: stored.isFresh,
    set: {
      ...set,
      changes: excerpts.size > 0 ? chosen.map((change) => excerpts.get(change) ?? change) : chosen,
    },
    remainder: isChosen || excerpts.size > 0 ? set.changes.flatMap(rest) : [],
  };
}

/** Drafts the sandbox as it is after the commit. The journal puts that in place, so a crash cannot part the two. */
async function aftermathOf(stored: StoredSandbox, { set, remainder }: Request): Promise<Cleanup> {
  const { directory, state } = stored;
  if (remainder.length === 0 && !state.lasting) return stored.removal;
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
async function restampExcerpts(stored: StoredSandbox, paths: ReadonlySet<string>): Promise<void> {
  const set = await stored.changes();
  await statEach(
    set.changes.filter(({ path, kind }) => paths.has(path) && kind === 'modified'),
    ({ path }) => path,
    (change, now) => {
      if (now && change.before?.size === now.size && sameMtime(change.before, now))
        change.before = now;
    },
  );
  await stored.save(set);
}

/** Call with the sandbox's lock. */
export function commitFrom(stored: StoredSandbox, options: CommitOptions): Promise<Committed> {
  return exclusively(stored.store, options, async () => {
    const request = await split(stored, options);
    if (stored.state.unflushedBoot !== undefined)
      flushAhead(stored.directory, request.set.changes.length);
    const checked = await preflight(stored.store, request, options);
    const refusal = objection(checked, request);
    if (refusal) throw refusal;
    const record = await apply(
      stored.store,
      request,
      checked,
      await aftermathOf(stored, request),
      options,
    );
    if (stored.exists) stored.reload();
    if (options.excerpts?.size)
      await restampExcerpts(stored, new Set([...options.excerpts.keys()].map(({ path }) => path)));
    return { changes: request.set.changes, remaining: request.remainder.length, record };
  });
}

export async function previewCommit(
  stored: StoredSandbox,
  options: CommitOptions,
): Promise<Preview> {
  const request = await split(stored, options);
  const { plan, conflicts, problems } = await preflight(stored.store, request, options);
  return {
    steps: describePlan(plan),
    conflicts,
    problems,
    refusal: objection({ conflicts, problems }, request),
  };
}
