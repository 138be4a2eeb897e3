// Lays rows out in columns, for `whatif list`.

const RIGHT_ALIGNED = ['AGE', 'CHANGES', 'SIZE', 'HELD'];

/** No lines at all for an empty body. */
export function table(headings: readonly string[], body: readonly string[][]): string[] {
  if (body.length === 0) return [];
  const rows = [headings, ...body];
  const padders = headings.map((heading, column) => {
    const width = Math.max(...rows.map((row) => row[column]?.length ?? 0));
    if (RIGHT_ALIGNED.includes(heading)) return (cell: string) => cell.padStart(width);
    return heading === headings.at(-1) ? undefined : (cell: string) => cell.padEnd(width);
  });
  return rows.map((row) => row.map((cell, column) => padders[column]?.(cell) ?? cell).join('  '));
}
