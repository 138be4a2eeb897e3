// Chooses what is left out of a root that is not copied whole. The budget goes to the tools' files
// first, then to caches, then to documents, and each time to the smallest first. A tool's directory
// that is too large is split, and its entries are judged one by one. A document never is.
import type { Stats } from 'node:fs';
import { entriesOf } from '../../../base/fs/names.js';
import { isDirectory } from '../../../base/fs/stat.js';
import { parentOf } from '../../../base/paths.js';
import { Places } from '../../../base/places.js';
import { HIDDEN_PLACES } from '../../../base/secrets/known.js';
import type { Listing } from '../../../tree/listing.js';
import { isHostLink } from '../host-links.js';
import { type HomePlaces, type Purpose, PURPOSES } from './home-places.js';
import type { TreeSize } from './limits.js';
import { fits, listedSize, statsOf, Tally } from './tally.js';

export const BUDGET: TreeSize = { entries: 8000, bytes: 250e6 };
/** How much of it each purpose may use. Documents get all that is left. */
const SHARES: Record<Purpose, number> = { tool: 0.6, cache: 0.2, document: 1 };

/** A directory is split if it is over `size`, and no deeper and wider than this. */
const SPLIT = { size: { entries: 500, bytes: 16e6 }, depth: 3, children: 1000 };
/** Secrets are not kept, so each run has to copy them anew. */
const LARGEST_SECRET: TreeSize = { entries: 200, bytes: 4e6 };
/** The parts of a share up to which all are counted, in turn. */
const ROUNDS = [1 / 512, 1 / 64, 1 / 8, 1];
/** Counting ends at so many times a share, however many large directories there are. */
const MOST_COUNTED = 3;

export interface BudgetRequest {
  scope: string;
  places: HomePlaces;
  budget: TreeSize;
  /** What is copied whatever it costs. Of a directory, that is only the directory itself. */
  needed: ReadonlySet<string>;
  /** What is no part of this root's copy. The directories above are among the `needed`. */
  apart: readonly string[];
  /** The listing of a kept clone. Its sizes are trusted, and what it left out stays out. */
  previous: Listing | undefined;
}

export interface Choice {
  leftOut: Set<string>;
  /** Of the rest. */
  size: TreeSize;
}

interface Candidate {
  path: string;
  stats: Stats;
  tally: Tally;
}

const scaled = ({ entries, bytes }: TreeSize, factor: number): TreeSize => ({
  entries: entries * factor,
  bytes: bytes * factor,
});

class Chooser {
  readonly choice: Choice = { leftOut: new Set(), size: { entries: 1, bytes: 0 } };
  readonly #waiting: Record<Purpose, Candidate[]> = { tool: [], cache: [], document: [] };
  #secrets: Places<true> | undefined;

  constructor(private readonly request: BudgetRequest) {}

  run(): Choice {
    const { scope, budget } = this.request;
    this.#open(scope, statsOf(scope)?.dev ?? 0);
    for (const purpose of PURPOSES) {
      const share = scaled(budget, SHARES[purpose]);
      const { entries, bytes } = this.choice.size;
      this.#takeSmallest(this.#waiting[purpose], {
        entries: Math.min(share.entries, budget.entries - entries),
        bytes: Math.min(share.bytes, budget.bytes - bytes),
      });
    }
    return this.choice;
  }

  #take({ entries, bytes }: TreeSize): void {
    this.choice.size.entries += entries;
    this.choice.size.bytes += bytes;
  }

  #leaveOut(path: string): void {
    this.choice.leftOut.add(path);
    this.#take({ entries: 1, bytes: 0 });
  }

  #open(directory: string, device: number, entries = entriesOf(directory)): void {
    const { apart, needed, places } = this.request;
    for (const { path } of entries) {
      if (apart.includes(path)) continue;
      if (!needed.has(path) && places.isNeverCopied(path)) {
        this.#leaveOut(path);
        continue;
      }
      const stats = statsOf(path);
      if (!stats) continue;
      if (needed.has(path)) {
        this.#take({ entries: 1, bytes: stats.isFile() ? stats.size : 0 });
        if (stats.isDirectory()) this.#open(path, stats.dev);
      } else {
        this.#consider(path, stats, device);
      }
    }
  }

  #maySplit(path: string): boolean {
    const { places } = this.request;
    if (places.purposeOf(path) === 'document' || places.depthOf(path) >= SPLIT.depth) return false;
    // The parts of one cache are no use without each other.
    return places.purposeOf(parentOf(path)) !== 'cache';
  }

  #consider(path: string, stats: Stats, device: number): void {
    const before = stats.isDirectory() ? this.request.previous?.at(path) : undefined;
    const isSame = before !== undefined && Number(before.stat.ino) === stats.ino;
    const wasLeftOut =
      isSame && isHostLink(before.stat) && before.stat.ctime === Math.floor(stats.ctimeMs / 1000);
    if (wasLeftOut || (stats.isDirectory() && stats.dev !== device)) return this.#leaveOut(path);

    const isListed = isSame && isDirectory(before.stat);
    const known = isListed ? listedSize(before) : undefined;
    const tally = new Tally(path, device, this.request.places.isNeverCopied, known);
    if (stats.isDirectory() && this.#maySplit(path)) {
      const isLarge = (isListed && !known) || !tally.isWithin(SPLIT.size);
      const entries = isLarge && !this.#isSecret(path) ? entriesOf(path) : undefined;
      if (entries && entries.length <= SPLIT.children) {
        this.#take({ entries: 1, bytes: 0 });
        return this.#open(path, device, entries);
      }
    }
    this.#waiting[this.request.places.purposeOf(path)].push({ path, stats, tally });
  }

  #isSecret(path: string): boolean {
    this.#secrets ??= new Places(HIDDEN_PLACES.map((place) => [place, true]));
    return this.#secrets.at(path) === true;
  }

  #takeSmallest(candidates: readonly Candidate[], share: TreeSize): void {
    const left = { ...share };
    let toCount = MOST_COUNTED * share.entries;
    let undecided = candidates;
    for (const part of ROUNDS) {
      const most = scaled(share, part);
      undecided = undecided.filter(({ path, tally }) => {
        const { size } = tally;
        const counted = size.entries;
        const entries = Math.min(most.entries, left.entries, counted + toCount);
        const isWithin = tally.isWithin({ entries, bytes: Math.min(most.bytes, left.bytes) });
        toCount = Math.max(0, toCount - (size.entries - counted));
        if (!isWithin || (!fits(size, LARGEST_SECRET) && this.#isSecret(path))) return true;
        this.#take(size);
        left.entries -= size.entries;
        left.bytes -= size.bytes;
        return false;
      });
    }
    // To copy a symlink costs no more than to make one.
    for (const { path, stats } of undecided) if (!stats.isSymbolicLink()) this.#leaveOut(path);
  }
}

export const chooseLeftOut = (request: BudgetRequest): Choice => new Chooser(request).run();
