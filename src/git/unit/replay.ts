// Puts the sandbox's commits on top of the host's, as `git rebase` would, with no work tree.
import { encode } from '../../base/text/bytes.js';
import { isId } from '../ref-files.js';
import type { Divergence } from './ref-merge.js';
import type { Workshop } from './workshop.js';

/** The branch's new value, or why there is none. */
export type Replayed = { id: string } | { whyNot: string };

const isAncestor = async (shop: Workshop, older: string, newer: string): Promise<boolean> =>
  (await shop.ask([1, 128], ['merge-base', '--is-ancestor', older, newer])) !== undefined;

/** The one of the two values that has the other in its history, if both sides only went on. */
export async function furthest(
  shop: Workshop,
  { base, ours, theirs }: Divergence,
): Promise<string | undefined> {
  if (!isId(ours) || !isId(theirs)) return undefined;
  if (base && !((await isAncestor(shop, base, theirs)) && (await isAncestor(shop, base, ours))))
    return undefined;
  if (await isAncestor(shop, ours, theirs)) return theirs;
  return (await isAncestor(shop, theirs, ours)) ? ours : undefined;
}

/** A commit with the authors, times and message of `text`. A signature would no longer fit. */
async function copyOf(shop: Workshop, text: string, tree: string, parent: string): Promise<string> {
  const end = text.indexOf('\n\n') + 1 || text.length;
  const kept = text.slice(0, end).replace(/^(tree|parent|gpgsig[\w-]*) [^\n]*\n( [^\n]*\n)*/gm, '');
  const content = encode(`tree ${tree}\nparent ${parent}\n${kept}${text.slice(end)}`);
  return (await shop.git(['hash-object', '-t', 'commit', '-w', '--stdin'], content)).trimEnd();
}

export async function replay(shop: Workshop, divergence: Divergence): Promise<Replayed> {
  const { base, ours, theirs } = divergence;
  if (!isId(ours) || !isId(theirs)) return { whyNot: 'one side has deleted it' };
  const ahead = await furthest(shop, divergence);
  if (ahead !== undefined) return { id: ahead };
  if (!base) return { whyNot: 'the two sides did not start from one commit' };
  if (!(await isAncestor(shop, base, theirs)))
    return { whyNot: 'the command has rewritten its history' };

  const listing = ['rev-list', '--reverse', '--parents', theirs, `^${base}`, `^${ours}`];
  const commits = (await shop.git(listing)).split('\n').filter(Boolean);
  let tip = ours;
  let tree = (await shop.git(['rev-parse', `${ours}^{tree}`])).trimEnd();
  for (const [id = '', parent, other] of commits.map((line) => line.split(' '))) {
    if (parent === undefined || other !== undefined)
      return { whyNot: "there is a merge among the command's commits" };
    const text = await shop.git(['cat-file', 'commit', id]);
    // merge-tree finds the base by itself, so our side is made a child of the one that we want.
    const standIn = await copyOf(shop, text, tree, parent);
    const merged = await shop.ask([1], ['merge-tree', '--write-tree', standIn, id]);
    if (merged === undefined) return { whyNot: 'the commits of the two sides overlap' };
    tree = merged.trimEnd();
    tip = await copyOf(shop, text, tree, tip);
  }
  return { id: tip };
}

/** The file that a commit has at a path. */
export async function entryIn(
  shop: Workshop,
  commit: string,
  path: string,
): Promise<{ mode: number; id: string } | undefined> {
  const line = await shop.git(['--literal-pathspecs', 'ls-tree', commit, '--', path]);
  const [, mode, id] = /^(\d+) blob (\w+)\t/.exec(line) ?? [];
  return mode === undefined || id === undefined ? undefined : { mode: parseInt(mode, 8), id };
}
