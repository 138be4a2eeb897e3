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
}

export const isAtLeast = (impact: Impact, level: Impact): boolean =>
  IMPACTS.indexOf(impact) >= IMPACTS.indexOf(level);

/** The first wins a tie. */
export const higherOf = (first: Assessment | undefined, second: Assessment): Assessment =>
  first && isAtLeast(first.impact, second.impact) ? first : second;
