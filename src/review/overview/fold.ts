// Chooses which changes get a row of their own when the screen has no room for all. The others are
// folded into the row of a directory above them.
import { sep } from 'node:path';
import type { Assessment } from '../../explain/impact/levels.js';
import { VERDICTS } from '../../explain/impact/rules.js';
import { countOf, type PathNames, type ReviewEntry } from '../entries.js';
import type { Section } from '../sections.js';
import { actionOf, entriesIn, isImplied, namesAmong, type TreeNode } from '../tree.js';
import { worstFirst } from './losses.js';

export interface Row {
  /** For each level below the top, whether the row's branch is the last one there. */
  trail: boolean[];
  /** Undefined for the row that stands for the rest of a directory. */
  name: string | undefined;
  isDirectory: boolean;
  /** The change that the row names. */
  entry: ReviewEntry | undefined;
  /** What it stands for besides. */
  folded: ReviewEntry[];
  /** For the row that stands for the rest of a directory, the names in that rest. */
  rest?: { names: string[]; count: number };
}

/** A new or deleted directory with more in it is shown as a whole. */
const BULK = 16;
/** So many of a crowd of new files stand for the rest. */
const EXAMPLES = 3;
/** High impact may take this many rows a reason, whatever the room. */
const ITEMISED_ROWS = 30;
/** Losses are summed up at the top, so they make do with fewer. */
const LOSS_ROWS = 4;
/** Beside other changes, bookkeeping gets one in so many rows, and never more than a few. */
const BOOKKEEPING_SHARE = 6;
const BOOKKEEPING_ROWS = 4;
/** And the files of packages one in so many. */
const PACKAGES_SHARE = 3;
const MACHINE_MADE = /(^|[\\/])(node_modules|\.git|__pycache__)$/;
const ROUTINE: readonly Assessment[] = [VERDICTS.cache, VERDICTS.bookkeeping, VERDICTS.generated];
const EXPECTED: readonly Assessment[] = [
  VERDICTS.outside,
  VERDICTS.overwritten,
  VERDICTS.extended,
  VERDICTS.deleted,
  VERDICTS.copied,
  VERDICTS.repositoryDeleted,
];

/**
 * 0 for what is new or routine, 1 for a change to what was there, 2 for what a rule has singled
 * out.
 */
function weightOf({ change, assessment, isBookkeeping }: ReviewEntry): number {
  if (isBookkeeping) return 0;
  if (assessment.impact !== 'low' && !assessment.copy && !EXPECTED.includes(assessment)) return 2;
  return change.kind === 'added' || ROUTINE.includes(assessment) ? 0 : 1;
}

interface RowCandidate {
  node: TreeNode;
  parent: TreeNode;
  section: Section;
  depth: number;
  /** The lowest comes first. */
  cost: number;
  /** Whether to show what is in it. */
  opens: boolean;
}

function candidatesIn(
  parent: TreeNode,
  section: Section,
  depth: number,
  room: number,
): RowCandidate[] {
  const ranks = new Map<string, number>();
  const all = (parent.children ?? []).map((node) => {
    const entries = entriesIn([node]);
    const weight = entries.reduce((most, entry) => Math.max(most, weightOf(entry)), 0);
    const action = node.entry && actionOf(node.entry.change);
    const isBulk =
      action === 'deleted'
        ? countOf(entries) > BULK || section.kind === 'high'
        : countOf(entries) > BULK && weight === 0;
    // Of many lost files, a folder says more than a few names do.
    const isMassLoss = section.isLoss && namesAmong(chainOf(node).end.children ?? []) > BULK;
    const isRoutine =
      MACHINE_MADE.test(node.name) ||
      entries.every(({ assessment }) => ROUTINE.includes(assessment));
    // Each kind of change gets its turn, so that one deletion is not lost among a hundred edits.
    const kind = `${weight} ${action} ${node.children !== undefined}`;
    const rank = ranks.get(kind) ?? 0;
    ranks.set(kind, rank + namesAmong([node]));
    const opens =
      section.isItemised ||
      (weight === 2 && section.kind !== 'high') ||
      !(isBulk || isMassLoss || isRoutine);
    // Breadth comes before depth, and what lies outside the project before what lies in it.
    const importance = weight ** 2 + Number(section.kind === 'outside');
    const cost = ((rank + 1) * (1 + 4 * depth)) / 2 ** importance;
    return { node, parent, section, depth, opens, kind, rank, weight, cost };
  });
  return all.filter(({ node, kind, rank, weight }) => {
    if (node.entry?.crowd) return false;
    const isCrowd = (ranks.get(kind) ?? 0) > Math.max(room, BULK);
    const isPlain = !section.isItemised && weight <= Number(section.kind === 'high');
    return rank < (isCrowd && isPlain ? EXAMPLES : room);
  });
}

/** A directory whose only content is one node shares its row, as in a/b/c.txt. */
export function chainOf(node: TreeNode): { name: string; end: TreeNode } {
  const [only] = node.children ?? [];
  if (!only || node.children?.length !== 1 || !isImplied(node) || MACHINE_MADE.test(node.name))
    return { name: node.name, end: node };
  // A row that says "deleted" must not hide that its directory goes too.
  if (node.entry?.change.kind === 'deleted') return { name: node.name, end: node };
  const { name, end } = chainOf(only);
  return { name: node.name + sep + name, end };
}

/** For each directory that is opened, the nodes in it that get a row. The cheapest go first. */
function choose(roots: ReadonlyMap<Section, TreeNode>, room: number): Map<TreeNode, Set<TreeNode>> {
  const open = new Map<TreeNode, Set<TreeNode>>(
    [...roots.values()].map((root) => [root, new Set()]),
  );
  const rowsOf = (parent: TreeNode, shown: number): number =>
    Math.min(shown + 1, parent.children?.length ?? 0);
  const waiting = [...roots].flatMap(([section, root]) => candidatesIn(root, section, 0, room));
  let used = roots.size;
  for (;;) {
    // Where all fit, the order does not matter.
    const next =
      room === Infinity ? waiting.pop() : waiting.sort((a, b) => a.cost - b.cost).shift();
    if (!next) return open;
    const { node, parent, section, depth, opens } = next;
    const shown = open.get(parent);
    const more = shown
      ? rowsOf(parent, shown.size + 1) - rowsOf(parent, shown.size)
      : rowsOf(parent, 1);
    if (more > 0 && used + more > room) continue;
    used += more;
    open.set(parent, (shown ?? new Set<TreeNode>()).add(node));
    if (opens) waiting.push(...candidatesIn(chainOf(node).end, section, depth + 1, room));
  }
}

function rowsIn(
  parent: TreeNode,
  open: ReadonlyMap<TreeNode, Set<TreeNode>>,
  above: boolean[] | undefined,
): Row[] {
  const children = parent.children ?? [];
  const hidden = children.filter((node) => !open.get(parent)?.has(node));
  const count = namesAmong(hidden);
  const shown = count > 1 ? children.filter((node) => open.get(parent)?.has(node)) : children;
  const trailOf = (isLast: boolean): boolean[] => (above ? [...above, isLast] : []);
  const rows = shown.flatMap((node, index): Row[] => {
    const { name, end } = chainOf(node);
    const trail = trailOf(count <= 1 && index === shown.length - 1);
    const row = {
      trail,
      name,
      isDirectory: end.children !== undefined,
      entry: end.entry,
      folded: [],
    };
    return open.has(end)
      ? [row, ...rowsIn(end, open, trail)]
      : [{ ...row, folded: entriesIn(end.children ?? []) }];
  });
  return count > 1
    ? [
        ...rows,
        {
          trail: trailOf(true),
          name: undefined,
          isDirectory: false,
          entry: undefined,
          folded: entriesIn(hidden),
          rest: { names: hidden.map(({ name }) => name), count },
        },
      ]
    : rows;
}

const withoutImplied = (nodes: readonly TreeNode[]): TreeNode[] =>
  nodes.flatMap((node) => (isImplied(node) ? withoutImplied(node.children ?? []) : [node]));

/** A few files by their whole paths, which spares the rows of their directories. */
export function withoutTree(section: Section, names: PathNames): Section {
  const ends = section.isItemised ? withoutImplied(section.nodes) : [];
  const areFiles = ends.every(({ entry, children }) => !children && !entry?.crowd);
  if (!areFiles || ends.length === 0 || (section.isLoss && ends.length > LOSS_ROWS)) return section;
  const entries = section.isLoss ? worstFirst(entriesIn(ends)) : entriesIn(ends);
  const nodes = entries.map((entry) => ({
    name: names.short(entry.change.path),
    entry,
    children: undefined,
  }));
  return { ...section, nodes };
}

/** A package is never opened. */
function packageRows(packages: readonly TreeNode[], most: number): Row[] {
  const rowOf = (nodes: readonly TreeNode[], name?: string): Row => ({
    trail: [],
    name,
    isDirectory: false,
    entry: undefined,
    folded: entriesIn(nodes),
  });
  const shown = packages.slice(0, packages.length > most ? most - 1 : most);
  const hidden = packages.slice(shown.length);
  const rest = { names: hidden.map(({ name }) => name), count: hidden.length };
  const rows = shown.map((node) => rowOf([node], node.name));
  return hidden.length > 0 ? [...rows, { ...rowOf(hidden), rest }] : rows;
}

/**
 * The rows of each section: `room` in all, except that high impact is served first, and may take
 * more.
 */
export function fold(sections: readonly Section[], room: number): Map<Section, Row[]> {
  const rows = new Map<Section, Row[]>();
  const serve = (together: readonly Section[], most: number): void => {
    const roots = new Map(
      together.map((section) => [section, { name: '', entry: undefined, children: section.nodes }]),
    );
    const open = choose(roots, most);
    for (const [section, root] of roots) rows.set(section, rowsIn(root, open, undefined));
  };
  for (const section of sections)
    if (section.isItemised)
      serve([section], Math.max(section.isLoss ? LOSS_ROWS : ITEMISED_ROWS, room));
  const rest = sections.filter(
    ({ isItemised, kind }) => !isItemised && kind !== 'bookkeeping' && kind !== 'packages',
  );
  const bookkeeping = sections.filter(({ kind }) => kind === 'bookkeeping');
  const left = (): number => room - [...rows.values()].flat().length;
  for (const section of sections.filter(({ kind }) => kind === 'packages'))
    rows.set(section, packageRows(section.nodes, Math.max(Math.floor(left() / PACKAGES_SHARE), 1)));
  const share = Math.min(Math.floor(left() / BOOKKEEPING_SHARE), BOOKKEEPING_ROWS);
  serve(bookkeeping, Math.max(rest.length > 0 ? share : left(), 1));
  serve(rest, Math.max(left(), 2 * rest.length));
  return rows;
}
