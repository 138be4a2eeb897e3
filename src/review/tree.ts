// Arranges the review's entries as a tree of directories, and adds up what each holds.
import { sep } from 'node:path';
import { nameOf, parentOf } from '../base/paths.js';
import { type Change, statOf } from '../tree/model.js';
import { isDirectory } from '../base/fs/stat.js';
import type { PathNames, ReviewEntry } from './entries.js';

export const ACTIONS = ['added', 'modified', 'renamed', 'deleted'] as const;
export type ChangeAction = (typeof ACTIONS)[number];

export function actionOf({ kind, movedFrom }: Change): ChangeAction {
  if (kind === 'added') return movedFrom === undefined ? 'added' : 'renamed';
  return kind === 'deleted' || kind === 'renamed' ? kind : 'modified';
}

export interface TreeNode {
  /** One or more steps from its parent. */
  name: string;
  /** The change at its own path. A directory may have none. */
  entry: ReviewEntry | undefined;
  /** Only a directory has these, and may have none. */
  children: TreeNode[] | undefined;
}

export class Tally {
  /** Symlinks and special files count as files. */
  readonly files: Record<ChangeAction, number> = { added: 0, modified: 0, renamed: 0, deleted: 0 };
  readonly directories: Record<ChangeAction, number> = {
    added: 0,
    modified: 0,
    renamed: 0,
    deleted: 0,
  };
  /** In bytes. */
  written = 0;
  removed = 0;

  constructor(entries: Iterable<ReviewEntry>) {
    for (const { change, crowd } of entries) {
      const action = actionOf(change);
      const counts = isDirectory(statOf(change)) ? this.directories : this.files;
      counts[action] += crowd?.count ?? 1;
      if (action === 'deleted') this.removed += crowd?.before ?? change.before?.size ?? 0;
      else if (action !== 'renamed' && change.kind !== 'metadata')
        this.written += crowd?.after ?? change.after?.size ?? 0;
    }
  }
}

export function entriesIn(nodes: readonly TreeNode[], entries: ReviewEntry[] = []): ReviewEntry[] {
  for (const { entry, children } of nodes) {
    if (entry) entries.push(entry);
    if (children) entriesIn(children, entries);
  }
  return entries;
}

/** Whether a directory's own change says no more than the changes in it do. */
export const isImplied = ({ entry, children }: TreeNode): boolean =>
  !entry ||
  (!!children?.length && (entry.change.kind === 'added' || entry.change.kind === 'deleted'));

/** Joins a directory that has no change of its own with its only child. */
function shorten(node: TreeNode): TreeNode {
  node.children &&= node.children.map(shorten);
  const [only] = node.children ?? [];
  return only && node.children?.length === 1 && !node.entry
    ? { ...only, name: node.name + sep + only.name }
    : node;
}

/**
 * The topmost nodes. Their names stand by themselves: src, ~/.npm, /etc. Entries come parents
 * first.
 */
export function buildTree(entries: readonly ReviewEntry[], names: PathNames): TreeNode[] {
  const tops: TreeNode[] = [];
  const directories = new Map<string, TreeNode>();
  let latest: { path?: string; node?: TreeNode | undefined } = {};
  const holdsTops = (path: string): boolean =>
    parentOf(path) === path || ['.', '~'].includes(names.short(path));

  const topName = (path: string): string =>
    path === names.project ? names.full(path) : names.short(path);

  function add(path: string, entry: ReviewEntry | undefined, isFolder: boolean): TreeNode {
    const parent = parentOf(path);
    // Comparing is quicker than looking up, and most entries are in the directory of the one
    // before.
    let holder = parent === latest.path ? latest.node : directories.get(parent);
    if (!holder && !holdsTops(path) && !holdsTops(parent)) holder = add(parent, undefined, true);
    if (holder !== latest.node) latest = { path: parent, node: holder };
    const isTop = !holder || (isFolder && holdsTops(path));
    const node: TreeNode = {
      name: isTop ? topName(path) : nameOf(path),
      entry,
      children: isFolder ? [] : undefined,
    };
    if (isTop) tops.push(node);
    else holder?.children?.push(node);
    if (isFolder && !directories.has(path) && !holdsTops(path)) directories.set(path, node);
    return node;
  }

  for (const entry of entries)
    add(
      entry.change.path,
      entry,
      isDirectory(entry.change.after) || isDirectory(entry.change.before),
    );
  return tops.map(shorten);
}

/** How many names in a directory these nodes stand for. */
export const namesAmong = (nodes: readonly TreeNode[]): number =>
  nodes.reduce((sum, { entry }) => sum + (entry?.crowd?.count ?? 1), 0);
