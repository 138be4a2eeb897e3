// Reads a tree a few directories at a time, so that the caller decides what is entered, and can
// stop at any point.
import { chunks } from '../../../base/chunks.js';
import { childOf } from '../../../base/paths.js';
import { checkAborted, type ProgressMonitor, yieldToEventLoop } from '../../../base/progress.js';
import { walk } from '../../../base/fs/batch.js';
import type { LayerHints } from '../../../base/fs/operations.js';
import type { Stat } from '../../../base/fs/stat.js';
import { inParallel } from './parallel.js';

export interface NamedStat {
  name: string;
  stat: Stat;
}

export interface ListedEntry extends NamedStat {
  path: string;
  /** Only if they were asked for. */
  hints?: LayerHints | undefined;
}

/** `Node` is whatever the caller keeps for each directory. */
export interface TreeVisitor<Node> {
  /** Called for each entry. Gives a node for a directory that is to be entered. */
  visit(parent: Node, entry: ListedEntry): Node | undefined;
  /** Gives a directory's entries if they are known already. The disk is then not asked. */
  known?(directory: Node): NamedStat[] | undefined;
  /** Called between directories. May throw. */
  pause?(): void | Promise<void>;
  hints?: boolean;
}

interface PendingDirectory<Node> {
  path: string;
  node: Node;
}

const DIRECTORIES_AT_ONCE = 32;
const WALKERS = 2;
// The helper gives hints only when it is told a prefix of attributes to look for. No file has this.
const UNUSED_PREFIX = 'user.whatif.';

/** Visits the entries of some directories, and gives those of them that are to be entered. */
async function readDirectories<Node>(
  directories: readonly PendingDirectory<Node>[],
  visitor: TreeVisitor<Node>,
): Promise<PendingDirectory<Node>[]> {
  const below: PendingDirectory<Node>[] = [];
  const visit = (parent: Node, entry: ListedEntry): void => {
    const node = visitor.visit(parent, entry);
    if (node !== undefined) below.push({ path: entry.path, node });
  };

  const unknown: PendingDirectory<Node>[] = [];
  for (const directory of directories) {
    const known = visitor.known?.(directory.node);
    if (!known) unknown.push(directory);
    for (const { name, stat } of known ?? [])
      visit(directory.node, { path: childOf(directory.path, name), name, stat });
  }
  await walk(
    unknown.map(({ path }) => path),
    { depth: 1, marks: visitor.hints ? UNUSED_PREFIX : '' },
    ({ top, depth, path, name, stat, hints }) => {
      const parent = unknown[top];
      if (parent && depth > 0) visit(parent.node, { path, name, stat, hints });
    },
  );
  return below;
}

/** Visits all that is below `top`, which `root` stands for. */
export async function readTree<Node>(
  top: string,
  root: Node,
  visitor: TreeVisitor<Node>,
  monitor: ProgressMonitor,
): Promise<void> {
  const queue = [[{ path: top, node: root }]];
  await inParallel(queue, WALKERS, async (directories) => {
    const below = await readDirectories(directories, visitor);
    await yieldToEventLoop();
    checkAborted(monitor);
    await visitor.pause?.();
    queue.push(...chunks(below, DIRECTORIES_AT_ONCE));
  });
}
