// Guesses what a misspelt name was meant to be.

/** The Levenshtein distance: how many letters must be added, removed or replaced. */
function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let line = 0; line < a.length; line++) {
    const row = [line + 1];
    for (let column = 0; column < b.length; column++) {
      const replace = (above[column] ?? 0) + (a[line] === b[column] ? 0 : 1);
      row.push(Math.min(replace, (above[column + 1] ?? 0) + 1, (row[column] ?? 0) + 1));
    }
    above = row;
  }
  return above.at(-1) ?? 0;
}

/** Undefined only if no name is known. */
export function nearest(typed: string, known: readonly string[]): string | undefined {
  const distances = known.map((name) => editDistance(typed.toLowerCase(), name.toLowerCase()));
  return known[distances.indexOf(Math.min(...distances))];
}
