// Walks the changes in the order of the review, and asks about each file or folder.
import { sep } from 'node:path';
import { compareChanges } from '../../tree/model.js';
import { showLines } from '../../base/terminal/terminal.js';
import { chooseFromList } from '../checklist.js';
import { changesOf, type ReviewEntry } from '../entries.js';
import { layoutNow } from '../menu.js';
import { chainOf } from '../overview/fold.js';
import { heading } from '../overview/index.js';
import { describeRows, rowLines } from '../overview/rows.js';
import { type Review, showChanges } from '../review.js';
import { type Section, sectionsOf } from '../sections.js';
import { entriesIn, type TreeNode } from '../tree.js';
import { editList } from './editor.js';
import { hunksOf, pickHunks } from './hunks.js';
import { type PickAnswer, askAbout, type Stop } from './keys.js';
import { lineOf } from './list.js';
import type { Picks } from './picks.js';

/** A node under the name that it has from the top. */
interface Item {
  node: TreeNode;
  section: Section;
}

/** Up to so many changes of high impact in a folder are asked about one by one. */
const FEW = 10;
const EXCERPT_LINES = 10;

function itemsIn({ node, section }: Item): Item[] {
  const own = node.entry ? [{ ...node, children: [] }] : [];
  const inside = (node.children ?? []).map((child) => ({
    ...child,
    name: node.name + sep + child.name,
  }));
  return [...own, ...inside].flatMap((each) => itemsFor(each, section));
}

function itemsFor(start: TreeNode, section: Section): Item[] {
  const { name, end } = chainOf(start);
  const item = { node: { ...end, name }, section };
  return section.isItemised && end.children?.length && entriesIn([end]).length <= FEW
    ? itemsIn(item)
    : [item];
}

export class Walk {
  readonly #refused = new Set<ReviewEntry>();
  #section: Section | undefined;

  /** `asked` are the entries to ask about. */
  constructor(
    private readonly review: Review,
    private readonly picks: Picks,
    private readonly asked: readonly ReviewEntry[],
  ) {}

  start(): Promise<Stop | undefined> {
    return this.#through(
      sectionsOf(this.asked, this.review.names).flatMap((section) =>
        section.nodes.flatMap((node) => itemsFor(node, section)),
      ),
      '',
    );
  }

  async #present({ node, section }: Item, place: string): Promise<void> {
    const layout = await layoutNow(this.review);
    const row = {
      trail: [],
      name: node.name,
      isDirectory: node.children !== undefined,
      entry: node.entry,
      folded: entriesIn(node.children ?? []),
    };
    const described = await describeRows(this.review, layout, [row], '');
    const lines = described.flatMap((each) =>
      rowLines(layout, { ...each, lead: place }, 0, EXCERPT_LINES),
    );
    showLines(['', ...(section === this.#section ? [] : heading(layout, section)), ...lines]);
    this.#section = section;
  }

  #answer(items: readonly Item[], isTaken: boolean): void {
    const entries = entriesIn(items.map(({ node }) => node));
    this.picks.set(entries, isTaken);
    if (!isTaken) for (const entry of entries) this.#refused.add(entry);
  }

  #takeOnly(kept: readonly ReviewEntry[]): Stop {
    this.picks.set(this.asked, false);
    this.picks.set(kept, true);
    return 'listed';
  }

  /** Undefined if the walk goes on. */
  async #edit(): Promise<Stop | undefined> {
    const kept = await editList(this.review, this.asked, (entry) => this.#refused.has(entry));
    return kept && this.#takeOnly(kept);
  }

  /** Undefined if the walk goes on. */
  async #checklist(): Promise<Stop | undefined> {
    const { names, palette, signal } = this.review;
    const rank = ({ assessment, isBookkeeping }: ReviewEntry): number =>
      Number(isBookkeeping) - Number(assessment.impact === 'high');
    const ticked = await chooseFromList({
      title: 'Tick what to commit',
      help: 'Type to search. Space: tick. Ctrl-A: all found. Enter: commit. Esc: back.',
      items: this.asked.toSorted((a, b) => rank(a) - rank(b)),
      labelOf: (entry) => {
        const { impact, reason } = entry.assessment;
        return lineOf(entry, names) + (impact === 'high' ? ` high impact: ${reason}` : '');
      },
      isTicked: (entry) => this.picks.has(entry),
      palette,
      signal,
    });
    if (ticked === 'back') return undefined;
    return ticked ? this.#takeOnly(ticked) : 'away';
  }

  /** Gives an answer that is left to carry out, a stop, or nothing if the item is settled. */
  async #decide(item: Item, place: string): Promise<PickAnswer | Stop | undefined> {
    const { review, picks } = this;
    const { entry, children } = item.node;
    const isFolder = !!children?.length;
    const diff = entry && !isFolder ? await hunksOf(review, entry) : undefined;
    const answers: PickAnswer[] = ['diff', 'checklist', 'edit list'];
    if (isFolder) answers.push('into folder');
    if (diff) answers.push('hunks');
    for (;;) {
      await this.#present(item, place);
      const answer = await askAbout(review, isFolder ? 'all in it' : 'it', answers);
      if (answer === 'into folder') return this.#through(itemsIn(item), '  ');
      if (answer === 'hunks' && entry && diff) {
        const stop = await pickHunks(review, picks, entry, diff);
        if (!picks.has(entry)) this.#refused.add(entry);
        return stop;
      }
      if (answer === 'diff') {
        await showChanges(review, entriesIn([item.node]).flatMap(changesOf).sort(compareChanges));
        continue;
      }
      if (answer !== 'checklist' && answer !== 'edit list') return answer;
      const stop = await (answer === 'checklist' ? this.#checklist() : this.#edit());
      if (stop) return stop;
    }
  }

  async #through(items: readonly Item[], indent: string): Promise<Stop | undefined> {
    for (const [index, item] of items.entries()) {
      const answer = await this.#decide(item, `${indent}(${index + 1}/${items.length}) `);
      if (answer === 'back' || answer === 'away' || answer === 'listed') return answer;
      if (answer === 'yes' || answer === 'no') this.#answer([item], answer === 'yes');
      else if (answer !== undefined)
        return void this.#answer(items.slice(index), answer === 'yes to all');
    }
    return undefined;
  }
}
