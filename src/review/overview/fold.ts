// Chooses what gets a line of its own when there is not room for everything.
import { sep } from 'node:path';
import type { Assessment } from '../../changes/impact/levels.js';
import { VERDICTS } from '../../changes/impact/rules.js';
import type { ReviewEntry } from '../entries.js';
import type { Section } from '../sections.js';
import { deedOf, entriesIn, isImplied, type Node } from '../tree.js';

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
  /** How many names in its directory it stands for. */
  siblings: number;
}

/** A new or deleted directory with more in it is shown as a whole. */
const BULK = 16;
/** So many of a crowd of new files stand for the rest. */
const EXAMPLES = 3;
/** High impact may take this many rows a reason, whatever the room. */
const ITEMISED_ROWS = 30;
const MACHINE_MADE = /(^|[\\/])(node_modules|\.git|__pycache__)$/;
const ROUTINE: readonly Assessment[] = [VERDICTS.cache, VERDICTS.bookkeeping, VERDICTS.generated];
const EXPECTED: readonly Assessment[] = [
  VERDICTS.outside,
  VERDICTS.overwritten,
  VERDICTS.deleted,
  VERDICTS.massDeletion,
  VERDICTS.repositoryDeleted,
];

/** 0 for what is new or routine, 1 for a change to what was there, 2 for what a rule has singled out. */
function weightOf({ change, assessment }: ReviewEntry): number {
  if (assessment.impact !== 'low' && !EXPECTED.includes(assessment)) return 2;
  return change.kind === 'added' || ROUTINE.includes(assessment) ? 0 : 1;
}

interface Candidate {
  node: Node;
  parent: Node;
  section: Section;
  depth: number;
  /** The lowest comes first. */
  cost: number;
  /** Whether to show what is in it. */
  opens: boolean;
}

function candidatesIn(parent: Node, section: Section, depth: number, room: number): Candidate[] {
  const ranks = new Map<string, number>();
  const all = (parent.children ?? []).map((node) => {
    const entries = entriesIn([node]);
    const weight = entries.reduce((most, entry) => Math.max(most, weightOf(entry)), 0);
    const deed = node.entry && deedOf(node.entry.change);
    const isBulk =
      deed === 'deleted'
        ? entries.length > BULK || section.kind === 'high'
        : entries.length > BULK && weight === 0;
    const isRoutine =
      MACHINE_MADE.test(node.name) ||
      entries.every(({ assessment }) => ROUTINE.includes(assessment));
    // Each kind of change gets its turn, so that one deletion is not lost among a hundred edits.
    const kind = `${weight} ${deed} ${node.children !== undefined}`;
    const rank = ranks.get(kind) ?? 0;
    ranks.set(kind, rank + 1);
    const opens =
      section.isItemised || (weight === 2 && section.kind !== 'high') || !(isBulk || isRoutine);
    // Breadth comes before depth, and what lies outside the project before what lies in it.
    const cost =
      (rank + 1) * (1 + 4 * depth) * 2 ** -(weight ** 2 + Number(section.kind === 'outside'));
    return { node, parent, section, depth, opens, kind, rank, weight, cost };
  });
  const isCrowd = (kind: string): boolean => (ranks.get(kind) as number) > Math.max(room, BULK);
  return all.filter(
    ({ kind, rank, weight }) =>
      rank <
      (isCrowd(kind) && !section.isItemised && weight <= Number(section.kind === 'high')
        ? EXAMPLES
        : room),
  );
}

/** A directory whose only content is one node shares its row, as in a/b/c.txt. */
export function chainOf(node: Node): { name: string; end: Node } {
  const [only] = node.children ?? [];
  if (!only || node.children?.length !== 1 || !isImplied(node) || MACHINE_MADE.test(node.name))
    return { name: node.name, end: node };
  // A row that says "deleted" must not hide that its directory goes too.
  if (node.entry?.change.kind === 'deleted') return { name: node.name, end: node };
  const { name, end } = chainOf(only);
  return { name: node.name + sep + name, end };
}

function choose(roots: ReadonlyMap<Section, Node>, room: number): Map<Node, Set<Node>> {
  const open = new Map<Node, Set<Node>>([...roots.values()].map((root) => [root, new Set()]));
  const rowsOf = (parent: Node, shown: number): number =>
    Math.min(shown + 1, parent.children?.length ?? 0);
  const waiting = [...roots].flatMap(([section, root]) => candidatesIn(root, section, 0, room));
  let used = roots.size;
  for (let next; (next = waiting.sort((a, b) => a.cost - b.cost).shift());) {
    const { node, parent, section, depth, opens } = next;
    const shown = open.get(parent);
    const more = shown
      ? rowsOf(parent, shown.size + 1) - rowsOf(parent, shown.size)
      : rowsOf(parent, 1);
    if (more > 0 && used + more > room) continue;
    used += more;
    open.set(parent, (shown ?? new Set<Node>()).add(node));
    if (opens) waiting.push(...candidatesIn(chainOf(node).end, section, depth + 1, room));
  }
  return open;
}

function rowsIn(
  parent: Node,
  open: ReadonlyMap<Node, Set<Node>>,
  above: boolean[] | undefined,
): Row[] {
  const children = parent.children ?? [];
  const hidden = children.filter((node) => !open.get(parent)?.has(node));
  const shown =
    hidden.length > 1 ? children.filter((node) => open.get(parent)?.has(node)) : children;
  const trailOf = (isLast: boolean): boolean[] => (above ? [...above, isLast] : []);
  const rows = shown.flatMap((node, index): Row[] => {
    const { name, end } = chainOf(node);
    const trail = trailOf(hidden.length <= 1 && index === shown.length - 1);
    const row = {
      trail,
      name,
      isDirectory: end.children !== undefined,
      entry: end.entry,
      folded: [],
      siblings: 1,
    };
    return open.has(end)
      ? [row, ...rowsIn(end, open, trail)]
      : [{ ...row, folded: entriesIn(end.children ?? []) }];
  });
  return hidden.length > 1
    ? [
        ...rows,
        {
          trail: trailOf(true),
          name: undefined,
          isDirectory: false,
          entry: undefined,
          folded: entriesIn(hidden),
          siblings: hidden.length,
        },
      ]
    : rows;
}

/** The rows of each section: `room` in all, except that high impact is served first, and may take more. */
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
    if (section.isItemised) serve([section], Math.max(ITEMISED_ROWS, room));
  const rest = sections.filter(({ isItemised }) => !isItemised);
  serve(rest, Math.max(room - [...rows.values()].flat().length, 3 * rest.length));
  return rows;
}
