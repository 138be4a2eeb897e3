// The order of the review: high impact by reason, the losses first; then what lies outside the
// project, the project, the files of git commits and of packages, and last the bookkeeping.
import { addTo } from '../base/lists.js';
import { ancestorsOf, byParent, isWithin } from '../base/paths.js';
import { VERDICTS } from '../explain/impact/rules.js';
import { countOf, type PathNames, type ReviewEntry, shown } from './entries.js';
import { buildTree, type TreeNode } from './tree.js';

export interface Section {
  kind: 'high' | 'outside' | 'project' | 'commits' | 'packages' | 'bookkeeping';
  title: string;
  /** Whether each file in it deserves a line, as opposed to being one of a mass. */
  isItemised: boolean;
  /** It is high for what cannot be got back. */
  isLoss: boolean;
  nodes: TreeNode[];
}

/** More lost files than this say more as directories. */
const FEW_LOSSES = 30;

const isLoss = ([first]: readonly ReviewEntry[]): boolean => first?.assessment.kind === 'loss';

export const lostBytes = (entries: readonly ReviewEntry[]): number =>
  entries.reduce((sum, { change, crowd }) => sum + (crowd?.before ?? change.before?.size ?? 0), 0);

const deservesLines = (members: readonly ReviewEntry[]): boolean =>
  !isLoss(members) ||
  (countOf(members) <= FEW_LOSSES && members[0]?.assessment !== VERDICTS.repositoryDeleted);

/** Without the new directories that only hold what another section shows. */
function prune(nodes: TreeNode[], holders: ReadonlySet<string>): TreeNode[] {
  if (holders.size === 0) return nodes;
  return nodes.filter((node) => {
    node.children &&= prune(node.children, holders);
    if (node.children?.length !== 0) return true;
    const change = node.entry?.change;
    return change !== undefined && !(change.kind === 'added' && holders.has(change.path));
  });
}

function directoriesHolding(entries: readonly ReviewEntry[]): Set<string> {
  const directories = new Set<string>();
  for (const { change } of entries) {
    for (const directory of change.kind === 'added' ? ancestorsOf(change.path) : []) {
      if (directories.has(directory)) break;
      directories.add(directory);
    }
  }
  return directories;
}

/** With `byPackage`, the files that come or go with a package stand under its name. */
export function sectionsOf(
  entries: readonly ReviewEntry[],
  names: PathNames,
  { byPackage = false } = {},
): Section[] {
  const high = new Map<string, ReviewEntry[]>();
  const outside: ReviewEntry[] = [];
  const inside: ReviewEntry[] = [];
  const committed: ReviewEntry[] = [];
  const owned = new Map<string, ReviewEntry[]>();
  const bookkeeping: ReviewEntry[] = [];
  const hasParentInside = byParent((directory) => isWithin(directory, names.project));
  const isInside = (path: string | undefined): boolean =>
    path === undefined || hasParentInside(path) || path === names.project;
  for (const entry of entries) {
    const { change, assessment } = entry;
    // The commit's file has a row of its own, which says more than that of the ref.
    if (assessment.kind === 'commit') bookkeeping.push(entry);
    else if (assessment.impact === 'high') addTo(high, assessment.reason, entry);
    else if (entry.commit) committed.push(entry);
    else if (byPackage && assessment.owner) addTo(owned, assessment.owner, entry);
    else if (entry.isBookkeeping) bookkeeping.push(entry);
    else if (isInside(change.path) && isInside(change.movedFrom ?? change.origin))
      inside.push(entry);
    else outside.push(entry);
  }
  const holders = directoriesHolding([...high.values(), ...owned.values(), bookkeeping].flat());
  const section = (
    kind: Section['kind'],
    title: string,
    members: readonly ReviewEntry[],
  ): Section => ({
    kind,
    title,
    isItemised: kind === 'high' && deservesLines(members),
    isLoss: kind === 'high' && isLoss(members),
    nodes: prune(buildTree(members, names), holders),
  });
  return [
    ...[...high]
      .map(([reason, members]) => ({
        reason,
        members,
        weight: isLoss(members) ? lostBytes(members) : -1,
      }))
      .sort((a, b) => b.weight - a.weight)
      .map(({ reason, members }) => section('high', reason, members)),
    section('outside', 'Outside the project', outside),
    section('project', `In ${shown(names.full(names.project))}`, inside),
    section('commits', 'In new commits, and not in the work tree', committed),
    {
      ...section('packages', "Packages' own files", []),
      nodes: [...owned]
        .sort(([, a], [, b]) => b.length - a.length)
        .map(([name, members]) => ({
          name,
          entry: undefined,
          children: buildTree(members, names),
        })),
    },
    section('bookkeeping', 'Bookkeeping', bookkeeping),
  ].filter(({ nodes }) => nodes.length > 0);
}
