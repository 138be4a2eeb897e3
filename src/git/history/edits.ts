// Whether the work in some commits, or in a stash, is also somewhere else.
import { type Edit, type GitCommit, MOST_COMMITS, type ObjectReader } from './reader.js';

const NOTHING = Buffer.alloc(0);
/** The most versions of files that are compared for one question. */
const MOST_COMPARED = 5000;

function lineCounts(bytes: Buffer): Map<string, number> {
  const counts = new Map<string, number>();
  for (const line of bytes.toString('latin1').split(/\r?\n/))
    counts.set(line, (counts.get(line) ?? 0) + 1);
  return counts;
}

/**
 * Whether `target` has the edit that led from `base` to `edited`, perhaps among others: it has the
 * lines that were added, and lacks those that were taken out.
 */
export function hasEdit(target: Buffer, edited: Buffer, base: Buffer = NOTHING): boolean {
  if (target.equals(edited)) return true;
  if (target.equals(base) || edited.includes(0)) return false;
  const [was, is, there] = [lineCounts(base), lineCounts(edited), lineCounts(target)];
  const added = [...is].filter(([line, count]) => count > (was.get(line) ?? 0));
  const removed = [...was.keys()].filter((line) => !is.has(line));
  return (
    added.length + removed.length > 0 &&
    added.every(([line, count]) => (there.get(line) ?? 0) >= count) &&
    removed.every((line) => !there.has(line))
  );
}

export interface NetEdit extends Edit {
  /** The latest commit that has this version. */
  commit: GitCommit;
}

/**
 * What the commits do together, by file. One that they add and then delete counts as added, since
 * it stays in the history.
 */
export function netEdits(commits: readonly GitCommit[]): NetEdit[] {
  const byName = new Map<string, NetEdit>();
  for (const commit of commits.toReversed()) {
    for (const edit of commit.edits) {
      const earlier = byName.get(edit.name);
      if (earlier && !earlier.old && !edit.next) continue;
      byName.set(edit.name, { ...edit, old: earlier ? earlier.old : edit.old, commit });
    }
  }
  return [...byName.values()];
}

/** Where work may remain. */
export interface Remains {
  /** All that is reachable afterwards. */
  tips: readonly string[];
  /** The commits that may have the work, merged with other work. */
  merged: readonly string[];
  /** For a stash, the same of the work tree: by name, the contents of those that it has. */
  workFiles?: (names: string[]) => Promise<Map<string, Buffer>>;
}

/** Whether each file's new version is still reachable, or its edit is in a later version. */
export async function editsRemain(
  reader: ObjectReader,
  all: readonly Edit[],
  { tips, merged, workFiles }: Remains,
): Promise<boolean> {
  const edits = all.flatMap(({ name, old, next }) => (next ? { name, old, next } : []));
  const inCommits = ({ name }: Edit): string[] => merged.map((commit) => `${commit}:${name}`);
  const compared = edits.slice(0, MOST_COMPARED / (merged.length + 1));
  const contents = await reader.read(
    compared.flatMap((edit) => [edit.next.id, edit.old?.id ?? [], inCommits(edit)].flat()),
  );
  const inWorkTree = await workFiles?.(compared.map(({ name }) => name));
  const open = edits.filter((edit) => {
    const edited = contents.get(edit.next.id);
    const base = edit.old ? contents.get(edit.old.id) : NOTHING;
    const targets = [inWorkTree?.get(edit.name), ...inCommits(edit).map((at) => contents.get(at))];
    return !(edited && base && targets.some((target) => target && hasEdit(target, edited, base)));
  });
  const wanted = new Set(open.map(({ next }) => next.id));
  return (await reader.holders(wanted, tips, MOST_COMMITS)).size === wanted.size;
}

const signatureOf = ({ time, subject }: GitCommit): string => `${time} ${subject}`;

/**
 * Whether the commits that only one old tip reached were amended, rebased or squashed into ones that
 * remain, and not thrown away.
 */
export async function commitsRemain(
  reader: ObjectReader,
  lost: readonly GitCommit[],
  made: readonly GitCommit[],
  remains: Remains,
): Promise<boolean> {
  if (lost.length === MOST_COMMITS) return false;
  const edits = netEdits(lost);
  const twins = new Set(made.map(signatureOf));
  if (lost.every((commit) => twins.has(signatureOf(commit)))) {
    // To amend a file is what was meant. To drop one is a loss.
    const touched = new Set(made.flatMap((commit) => commit.edits.map(({ name }) => name)));
    const dropped = edits.filter(({ name }) => !touched.has(name));
    return editsRemain(reader, dropped, remains);
  }
  // With its root goes a whole history, and not only its latest files.
  if (lost.some(({ isRoot }) => isRoot) || !edits.some(({ next }) => next)) return false;
  return editsRemain(reader, edits, remains);
}
