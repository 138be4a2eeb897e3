// Guesses what a misspelt name was meant to be: an option, a key of the configuration, a profile.

/** A shorter start of a name says too little. */
const SHORTEST_START = 3;
const LONGEST_NAME = 200;

/** How many letters must be added, removed, replaced, or swapped with their neighbour. */
function editDistance(a: string, b: string): number {
  let twoAbove: number[] = [];
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let line = 0; line < a.length; line++) {
    const row = [line + 1];
    for (let column = 0; column < b.length; column++) {
      const replace = (above[column] ?? 0) + (a[line] === b[column] ? 0 : 1);
      const isSwapped = a[line] === b[column - 1] && a[line - 1] === b[column];
      const swap = isSwapped ? (twoAbove[column - 1] ?? 0) + 1 : Infinity;
      row.push(Math.min(replace, swap, (above[column + 1] ?? 0) + 1, (row[column] ?? 0) + 1));
    }
    [twoAbove, above] = [above, row];
  }
  return above.at(-1) ?? 0;
}

/** So that hide_secrets, hideSecrets and --hide-secrets are one name. */
const lettersOf = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');

/** A known name that is a few slips away, or that begins with what was typed. The first wins a tie. */
function nearest(typed: string, known: readonly string[]): string | undefined {
  const letters = lettersOf(typed);
  if (letters.length > LONGEST_NAME) return undefined;
  const mostSlips = Math.floor(letters.length / 3);
  return known
    .map((name) => ({ name, distance: editDistance(letters, lettersOf(name)) }))
    .filter(
      ({ name, distance }) =>
        distance <= mostSlips ||
        (letters.length >= SHORTEST_START && lettersOf(name).startsWith(letters)),
    )
    .sort((a, b) => a.distance - b.distance)[0]?.name;
}

/** The hint for an unknown name, or undefined if no known one is close. */
export function didYouMean(typed: string, known: readonly string[]): string | undefined {
  const guess = nearest(typed, known);
  return guess === undefined ? undefined : `Did you mean ${guess}?`;
}
