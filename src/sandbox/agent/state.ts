// The own state of the agents that have run in a sandbox: what of it goes home, and what of it is
// for the review after all.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Job } from '../../backends/backend.js';
import { reasonOf } from '../../base/errors.js';
import { removeTree, statPath } from '../../base/fs/batch.js';
import { isDirectory, mtimeMs, stampOf } from '../../base/fs/stat.js';
import { shortHash } from '../../base/ids.js';
import { ancestorsOf, canonical, isWithinAny } from '../../base/paths.js';
import { filtered } from '../../base/stream.js';
import { View } from '../../base/stream.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath, visible } from '../../base/text/quote.js';
import { AGENT_FILES, type AgentPlace, runName } from '../../store/state.js';
import { type PathMatcher, pathMatcher } from '../../tree/globs.js';
import { type Change, hasAfter, sourceOf, type WithAfter } from '../../tree/model.js';
import { collect, spoolPlaceOf, type StreamedSet } from '../../tree/stream.js';
import { readIfThere, tryToRead } from '../../tree/version.js';
import type { RunOptions } from '../options/given.js';
import { isAgent, type MixedFile } from '../options/profiles.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { updateIndex } from './codex-index.js';
import { bringConversation, LARGEST_OWN_FILE } from './conversations.js';
import { plantHook } from './hooks.js';
import { replaceOnHost } from './host-files.js';
import { isWholeLogin } from './logins.js';
import {
  baseOf,
  bringOwnKeys,
  type MixedChange,
  NO_CONTENT,
  rebased,
  restsOnHost,
  settingsOf,
} from './mixed.js';
import { agentNamed, globsIn, pathIn, placeOf } from './places.js';

/** A scan, as far as the agents have a say in it. */
export interface Sorted {
  set: StreamedSet;
  /** By path, whatever the globs say: it is for the review, or the host has all that it needs. */
  verdicts: Map<string, 'work' | 'home'>;
  notes: string[];
}

const writesFile = (change: Change): change is WithAfter =>
  (change.kind === 'added' || change.kind === 'modified') && change.after.type === 'file';

const mixedFilesOf = (places: readonly AgentPlace[]): Map<string, MixedFile> =>
  new Map(
    places.flatMap((place) =>
      agentNamed(place.name).mixed.flatMap((file) =>
        file.names.map((name) => [canonical(pathIn(place, name)), file] as const),
      ),
    ),
  );

/** By path, a change takes the place of the set's, and undefined leaves that out. */
function withSubstitutes(
  set: StreamedSet,
  substitutes: ReadonlyMap<string, Change | undefined>,
): StreamedSet {
  if (substitutes.size === 0) return set;
  function* changes(): Generator<Change> {
    for (const change of set.changes) {
      const next = substitutes.has(change.path) ? substitutes.get(change.path) : change;
      if (next) yield next;
    }
  }
  return { ...set, changes: collect(changes(), spoolPlaceOf(set)) };
}

export class AgentState {
  readonly directories: string[];
  readonly logins: string[];
  readonly #mixed: Map<string, MixedFile>;
  readonly #isConversation: PathMatcher;
  /** By path, a mixed file's latest preview. Checkpoints must not differ by its counters. */
  readonly #previews = new Map<string, { key: string; change: Change }>();

  constructor(
    private readonly directory: string,
    private readonly places: readonly AgentPlace[],
    private readonly isPrivate: PathMatcher,
    private readonly options: Partial<RunOptions>,
  ) {
    this.directories = places.map((place) => canonical(place.directory));
    this.logins = places
      .flatMap((place) => agentNamed(place.name).login.map((name) => pathIn(place, name)))
      .map((path) => canonical(path))
      .filter((path) => isPrivate(path, false));
    this.#mixed = mixedFilesOf(places);
    const globs = places.flatMap((place) => globsIn(place, agentNamed(place.name).conversations));
    this.#isConversation = pathMatcher(globs, directory);
  }

  get isDryRun(): boolean {
    return this.options.isDryRun === true;
  }

  /** Where a mixed file is kept as it was at the start of the run. */
  #baseFile = (path: string): string => join(this.directory, AGENT_FILES, shortHash(path));

  /** Call before the run. Gives the files that the agent is to find. */
  async prepare(job: Job): Promise<Change[]> {
    if (this.directories.length === 0) return [];
    await removeTree(join(this.directory, AGENT_FILES));
    mkdirSync(raw(join(this.directory, AGENT_FILES)), 0o700);
    const project = this.options.frozen
      ? (await import('../../backends/frozen/project.js')).FrozenProject.open(this.directory)
      : undefined;
    for (const [path, file] of this.#mixed) {
      const earlier = View.of(job.earlier.changes).find((change) => change.path === path);
      // A conflict stays one. In a frozen project, its base is still known.
      if (earlier && !project?.covers(path) && !(await restsOnHost(earlier))) continue;
      const content = await baseOf(path, file, project);
      if (content) writeFileSync(raw(this.#baseFile(path)), content, { mode: 0o600 });
    }
    const { profile } = this.options;
    if (!isAgent(profile)) return [];
    return plantHook(placeOf(profile, job.command.environment, job.command.cwd), job);
  }

  #mixedIn(set: StreamedSet, folder: string): MixedChange[] {
    if (this.#mixed.size === 0) return [];
    return [...filtered(set.changes, ({ path }) => this.#mixed.has(path))].flatMap((change) => {
      const file = this.#mixed.get(change.path);
      if (!file || !writesFile(change)) return [];
      return { file, set, change, folder, base: tryToRead({ file: this.#baseFile(change.path) }) };
    });
  }

  /** To log out, or to lose the login, is for the user to decide. */
  #verdictsOnLogins({ changes }: StreamedSet): Sorted['verdicts'] {
    const verdicts: Sorted['verdicts'] = new Map();
    if (this.logins.length === 0) return verdicts;
    for (const { path, kind } of changes) {
      if ((kind === 'deleted' || kind === 'replaced') && this.logins.includes(path))
        verdicts.set(path, 'work');
    }
    return verdicts;
  }

  /** Changes nothing on the host. `run` is the run's directory. */
  async preview(set: StreamedSet, run: string): Promise<Sorted> {
    const substitutes = new Map<string, Change | undefined>();
    for (const mixed of this.#mixedIn(set, run)) {
      const { path } = mixed.change;
      const change = await settingsOf(mixed);
      substitutes.set(path, change);
      if (!change || change === mixed.change) continue;
      const content = tryToRead({ file: sourceOf(set, change) })?.toString('latin1');
      const key = `${change.before && stampOf(change.before)} ${content}`;
      const known = this.#previews.get(path);
      if (known?.key === key) {
        await removeTree(sourceOf(set, change));
        substitutes.set(path, { ...known.change });
      } else {
        this.#previews.set(path, { key, change: { ...change } });
      }
    }
    const verdicts = this.#verdictsOnLogins(set);
    return { set: withSubstitutes(set, substitutes), verdicts, notes: [] };
  }

  /** The later one wins, since a refresh makes the earlier login worthless. */
  async #bringLogin({ path, after }: WithAfter, content: Buffer): Promise<void> {
    const host = await statPath(path);
    if (host && mtimeMs(host) > mtimeMs(after)) return;
    if (isWholeLogin(content, readIfThere(path))) replaceOnHost(path, content, host ?? after);
  }

  /** Call when the command has ended. What cannot be brought home stays in the review. */
  async bringHome(set: StreamedSet, run: string): Promise<Sorted> {
    const verdicts = this.#verdictsOnLogins(set);
    const notes: string[] = [];
    const substitutes = new Map<string, Change | undefined>();
    const brought: string[] = [];
    const bring = async (path: string, action: () => Promise<unknown>): Promise<void> => {
      if (this.isDryRun) return;
      try {
        await action();
        brought.push(path);
      } catch (error) {
        notes.push(
          `${quotePath(path)} is the agent's own, but could not be saved: ${reasonOf(error)}`,
        );
        verdicts.set(path, 'work');
      }
    };

    for (const mixed of this.#mixedIn(set, run)) {
      const { path } = mixed.change;
      await bring(path, () => bringOwnKeys(mixed));
      if (!verdicts.has(path)) substitutes.set(path, await settingsOf(mixed));
    }
    for (const change of this.directories.length > 0 ? set.changes : []) {
      const { path } = change;
      const isLogin = this.logins.includes(path);
      if (!writesFile(change) || !(isLogin || this.#isOwnConversation(path))) continue;
      await bring(path, async () => {
        const content = readIfThere(sourceOf(set, change), LARGEST_OWN_FILE) ?? NO_CONTENT;
        if (isLogin) await this.#bringLogin(change, content);
        if (isLogin || bringConversation(change, content)) verdicts.set(path, 'home');
      });
    }

    notes.push(...(await this.#updateIndexes(brought, run)));

    // The host has these directories now, so no commit is to make them.
    const above = new Set(brought.flatMap((path) => [...ancestorsOf(path)]));
    for (const { path, kind } of above.size > 0 ? set.changes : []) {
      if (kind === 'added' && above.has(path) && isDirectory(await statPath(path)))
        substitutes.set(path, undefined);
    }
    return { set: withSubstitutes(set, substitutes), verdicts, notes };
  }

  /** Gives the notes on what went wrong. */
  async #updateIndexes(brought: readonly string[], run: string): Promise<string[]> {
    const notes: string[] = [];
    for (const { directory } of this.places.filter(({ name }) => name === 'codex')) {
      const why = await updateIndex(canonical(directory), brought, join(this.directory, run)).then(
        (isDone) => (isDone ? undefined : 'another Codex has its index open'),
        reasonOf,
      );
      if (why) notes.push(`Codex will resume this conversation by its id only: ${visible(why)}`);
    }
    return notes;
  }

  #isOwnConversation = (path: string): boolean =>
    this.#isConversation(path, false) && this.isPrivate(path, false);
}

/**
 * Lays the changed settings of each mixed file over the host's present one, so that a counter is no
 * conflict. Call with the sandbox's lock.
 */
export async function followHost(stored: StoredSandbox): Promise<void> {
  const { private: rules, run, hidden } = stored.state;
  const files = mixedFilesOf(rules?.agents ?? []);
  const set = await stored.stream();
  const substitutes = new Map<string, Change | undefined>();
  for (const change of [...filtered(set.changes, ({ path }) => files.has(path))].filter(hasAfter)) {
    const file = files.get(change.path);
    if (!file || !writesFile(change) || isWithinAny(change.path, hidden)) continue;
    const next = await rebased({ file, set, change, folder: runName(run) });
    if (next !== change) substitutes.set(change.path, next);
  }
  if (substitutes.size === 0) return;
  await stored.save(withSubstitutes(set, substitutes));
  await stored.flush();
}
