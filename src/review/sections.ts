// The order of the review: high impact by reason, then what lies outside the project, then the project.
import { ancestorsOf, isWithin } from '../base/paths.js';
import { byParent } from '../changes/impact/by-parent.js';
import { VERDICTS } from '../changes/impact/rules.js';
import { type Names, type ReviewEntry, shown } from './entries.js';
import { type Node, plant } from './tree.js';

export interface Section {
  kind: 'high' | 'outside' | 'project';
  title: string;
  /** Whether each file in it deserves a line, as opposed to being one of a mass. */
  isItemised: boolean;
  nodes: Node[];
}

const IN_BULK: readonly string[] = [
  VERDICTS.repositoryDeleted.reason,
  VERDICTS.massDeletion.reason,
];
const LOSSES: readonly string[] = Object.values(VERDICTS).map(({ reason }) => reason);
/** More lost files than this say more as directories. */
const FEW_LOSSES = 30;

const deservesLines = (reason: string, count: number): boolean =>
  !IN_BULK.includes(reason) && (count <= FEW_LOSSES || !LOSSES.includes(reason));

export function sectionsOf(entries: readonly ReviewEntry[], names: Names): Section[] {
  const high = new Map<string, ReviewEntry[]>();
  const outside: ReviewEntry[] = [];
  const inside: ReviewEntry[] = [];
  const hasParentInside = byParent((directory) => isWithin(directory, names.project));
  const isInside = (path: string | undefined): boolean =>
    path === undefined || hasParentInside(path) || path === names.project;
  for (const entry of entries) {
    const {
      change,
      assessment: { impact, reason },
    } = entry;
    if (impact !== 'high')
      (isInside(change.path) && isInside(change.movedFrom ?? change.origin)
        ? inside
        : outside
      ).push(entry);
    else if (!high.get(reason)?.push(entry)) high.set(reason, [entry]);
  }
  // A new directory that only holds what is shown under high impact needs no row of its own.
  const holders = new Set(
    [...high.values()]
      .flat()
      .flatMap(({ change }) => (change.kind === 'added' ? [...ancestorsOf(change.path)] : [])),
  );
  const prune = (nodes: Node[]): Node[] =>
    holders.size === 0
      ? nodes
      : nodes.filter((node) => {
          node.children &&= prune(node.children);
          const change = node.entry?.change;
          return (
            node.children?.length !== 0 ||
            (change !== undefined && !(change.kind === 'added' && holders.has(change.path)))
          );
        });
  const section = (
    kind: Section['kind'],
    title: string,
    members: readonly ReviewEntry[],
  ): Section => ({
    kind,
    title,
    isItemised: kind === 'high' && deservesLines(title, members.length),
    nodes: prune(plant(members, names)),
  });
  return [
    ...[...high]
      .map(([reason, members]) => section('high', reason, members))
      .sort((a, b) => Number(b.isItemised) - Number(a.isItemised)),
    section('outside', 'Outside the project', outside),
    section('project', `In ${shown(names.full(names.project))}`, inside),
  ].filter(({ nodes }) => nodes.length > 0);
}
