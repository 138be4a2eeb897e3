// The levels of impact, and what an assessment says.

/** From the least to the most. */
export const IMPACTS = ['low', 'medium', 'high'] as const;

export type Impact = (typeof IMPACTS)[number];

export interface Assessment {
  readonly impact: Impact;
  /** A phrase that reads well after one path and above many. */
  readonly reason: string;
  /** The file may hold keys or passwords, which have no place in a log. */
  readonly secret?: true;
  /**
   * "loss": it is high for what cannot be got back, and not for what the file does. "commit": it is
   * a ref of git's, and as high as a file in the commits that it brings. "stock": the file comes
   * and goes with its package or its checkout, so no rule applies to it.
   */
  readonly kind?: 'loss' | 'commit' | 'stock';
  /** Where the old content remains: in another file, or with a holder such as "git". */
  readonly copy?: { readonly file: string } | { readonly holder: string };
  /** The package with which the file comes or goes. */
  readonly owner?: string | undefined;
}

export const isAtLeast = (impact: Impact, level: Impact): boolean =>
  IMPACTS.indexOf(impact) >= IMPACTS.indexOf(level);

/** The first wins a tie. */
export const higherOf = (first: Assessment | undefined, second: Assessment): Assessment =>
  first && isAtLeast(first.impact, second.impact) ? first : second;
