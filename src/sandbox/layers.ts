// -L: copies the changes of other sandboxes into one, beneath its own.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { WhatifError } from '../base/errors.js';
import { checkAborted, forEachYielding, type Reporter } from '../base/progress.js';
import { chunksOf, View } from '../base/stream.js';
import { SPOOL_LIMITS } from '../base/fs/spool.js';
import { SpooledMap } from '../base/fs/spooled-map.js';
import { raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';
import { counted, listed } from '../base/text/units.js';
import { refuseLost } from '../tree/borrowed.js';
import { copySources } from '../tree/copies.js';
import { keepBase, keptBase } from '../conflict/copies.js';
import { mergeHiddenEdits, withDifferentResults } from '../conflict/merge/layers.js';
import { type Change, hasAfter, hasBefore, sourceOf, without } from '../tree/model.js';
import { ChangeMap } from '../tree/change-map.js';
import type { StreamedSet } from '../tree/stream.js';
import { findMoves } from '../tree/moves.js';
import { recordRelocated, relocatedIn } from '../store/relocated.js';
import { runName, type SandboxState } from '../store/state.js';
import { compose, type HiddenEdit } from '../tree/algebra.js';
import { flatViewOf } from '../tree/renames.js';
import { joinConnections } from './connections.js';
import { distinct } from './verdict.js';
import { withContent } from './derived.js';
import { StoredSandbox } from './stored-sandbox.js';

export interface LayerOptions extends Reporter {
  /** Merges a text file that several layers have edited, and refuses if that is not possible. */
  merge?: boolean | undefined;
}

/** What changes are copied from: a sandbox, or the record of an undo. */
export type Layer = Pick<StoredSandbox, 'directory' | 'state' | 'stream'>;

const MOST_PATHS_SHOWN = 5;

const versionOf = ({ id, revision }: SandboxState): string => `${id}:${revision}`;

function withAbsoluteSource(set: StreamedSet, change: Change): Change {
  if (change.source === undefined || change.borrowed) return change;
  return { ...without(change, 'entries'), source: sourceOf(set, change) };
}

const AS_IT_IS = { toLine: (layer: number) => layer, fromLine: (layer: number) => layer };

/** The changes of some sandboxes, laid one over the other. The highest has the number 0. */
class Stack {
  /** All sources are absolute, so they are copied and never moved. */
  changes: ChangeMap;
  /**
   * The hidden edits that lose something: the two versions differ, and the upper one was not made
   * from the lower. The lowest come first.
   */
  readonly losses: HiddenEdit[] = [];
  /** By path, the highest layer so far that has a change there. */
  readonly #owners: SpooledMap<number, number>;
  /** The changes of the losses. A merge knows each by being one object. */
  readonly #lost = new Map<string, Change>();
  readonly #layerOf = new Map<Change, number>();

  constructor(
    private readonly directory: string,
    private readonly sandboxes: readonly Layer[],
  ) {
    this.changes = new ChangeMap(directory);
    this.#owners = new SpooledMap(directory, AS_IT_IS);
  }

  /** Call for the lowest first. */
  async lay(layer: number, set: StreamedSet, monitor: Reporter): Promise<void> {
    const below = new View(() => this.changes.values());
    const above = View.of(await flatViewOf(set)).map((change) => withAbsoluteSource(set, change));
    const next = new ChangeMap(this.directory);
    const count = this.sandboxes.reduce((sum, { state }) => sum + state.count, 0);
    for (const map of [next, this.#owners]) map.expect(count);
    const hidden: HiddenEdit[] = [];
    const composed = compose(below, above, (edit) => hidden.push(edit));
    for (const chunk of chunksOf(composed, SPOOL_LIMITS.window)) {
      checkAborted(monitor);
      await forEachYielding(chunk, (change) => next.add(change));
      await this.#findLosses(layer, hidden.splice(0));
    }
    await this.#findLosses(layer, hidden);
    await forEachYielding(above, ({ path }) => this.#owners.set(path, layer));
    this.changes = next;
  }

  async #findLosses(layer: number, hidden: readonly HiddenEdit[]): Promise<void> {
    const ownerOf = ({ path }: Change): number => this.#owners.get(path) ?? 0;
    const { layers } = this.#sandbox(layer).state;
    const unrelated = hidden.filter(
      ({ lower }) => !layers.includes(versionOf(this.#sandbox(ownerOf(lower)).state)),
    );
    for (const { upper, lower } of await withDifferentResults(unrelated))
      this.losses.push({
        upper: this.#once(upper, layer),
        lower: this.#once(lower, ownerOf(lower)),
      });
  }

  #once(change: Change, layer: number): Change {
    const key = `${layer} ${change.path}`;
    const known = this.#lost.get(key) ?? change;
    this.#lost.set(key, known);
    this.#layerOf.set(known, layer);
    return known;
  }

  #sandbox(layer = 0): Layer {
    return this.sandboxes[layer] as Layer;
  }

  /** Merges the losses into the changes, whose new contents are written to `folder`. */
  async merge(folder: string): Promise<void> {
    const { contents, problems } = await mergeHiddenEdits(
      this.losses,
      (change) => this.#sandbox(this.#layerOf.get(change)).directory,
    );
    if (problems.length > 0) {
      const message = `the layers cannot be merged: they conflict at ${counted(problems.length, 'path')}`;
      const hint = 'Without --merge, the highest layer wins.';
      throw new WhatifError('CONFLICT', message, { problems, hint });
    }
    for (const [merged, content] of contents) {
      const isOnTop = this.#owners.get(merged.path) === this.#layerOf.get(merged);
      const change = isOnTop ? this.changes.get(merged.path) : undefined;
      if (!change || !hasBefore(change) || !hasAfter(change)) continue;
      const derived = await withContent({ directory: this.directory }, folder, change, content);
      this.changes.add({ ...derived, kind: 'modified', before: change.before });
    }
  }
}

function warnOf(losses: readonly HiddenEdit[], { notice }: Reporter): void {
  if (losses.length === 0) return;
  const paths = [...new Set(losses.map(({ lower }) => lower.path))];
  const list = listed(paths, MOST_PATHS_SHOWN, quotePath);
  notice?.(
    `a higher layer hides a lower one's change of ${list}. With --merge, edits of a text file are merged`,
  );
}

/** The host may change later, and a merge with it needs them too. */
function copyBases(changes: Iterable<Change>, layers: readonly Layer[], directory: string): void {
  for (const { base: { digest } = {} } of changes) {
    if (digest === undefined) continue;
    const content = layers.map((layer) => keptBase(layer.directory, digest)).find(Boolean);
    if (content) keepBase(directory, digest, content);
  }
}

/** The highest layer comes first. Call with the lock of each. */
export async function absorb(
  stored: StoredSandbox,
  layers: readonly Layer[],
  options: LayerOptions,
): Promise<void> {
  const { state, directory } = stored;
  const fresh = layers.filter((layer) => !state.layers.includes(versionOf(layer.state)));
  if (fresh.length === 0) return;
  const sandboxes = [stored, ...fresh];
  const sets: StreamedSet[] = [];
  for (const sandbox of sandboxes) sets.push(await sandbox.stream());
  for (const { changes } of sets) refuseLost(changes);

  await stored.tidy();
  const run = state.run + 1;
  mkdirSync(raw(join(directory, runName(run))), 0o700);
  const stack = new Stack(directory, sandboxes);
  for (const [layer, set] of [...sets.entries()].reverse())
    if (set.changes.length > 0) await stack.lay(layer, set, options);
  if (options.merge) await stack.merge(runName(run));
  else warnOf(stack.losses, options);

  const parents = [...new Map(sets.flatMap((each) => each.parents ?? []))];
  const combined = {
    directory,
    changes: new View(() => stack.changes.values()),
    times: [],
    parents,
  };
  const set = await copySources(combined, directory, runName(run), options);
  const changes = await findMoves(set);
  copyBases(changes, fresh, directory);
  recordRelocated(join(directory, runName(run)), sets.flatMap(relocatedIn));

  const gather = (key: 'hidden' | 'shared' | 'commitWarnings'): string[] => [
    ...new Set(sandboxes.flatMap((sandbox) => sandbox.state[key] ?? [])),
  ];
  await stored.save(
    { ...set, changes },
    {
      ...state,
      hidden: gather('hidden'),
      shared: gather('shared'),
      disturbances: distinct(sandboxes.flatMap((sandbox) => sandbox.state.disturbances ?? [])),
      access: {
        ...state.access,
        connections: sandboxes
          .map((sandbox) => sandbox.state.access?.connections ?? [])
          .reduce(joinConnections),
      },
      commitWarnings: gather('commitWarnings'),
      // A branch on any later commit could take that back.
      gitStart: sandboxes
        .flatMap(({ state: { count, gitStart } }) => (count > 0 && gitStart ? [gitStart] : []))
        .sort((a, b) => a.first.time - b.first.time)[0],
      run,
      layers: [...state.layers, ...fresh.map((layer) => versionOf(layer.state))],
    },
  );
  await stored.tidy();
}
