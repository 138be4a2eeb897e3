// Draws the screen of a headless terminal as an SVG.
const CELL = { width: 8.4, height: 19 };
const MARGIN = 16;
const FONT = 'ui-monospace, Menlo, Consolas, DejaVu Sans Mono, monospace';
const BACKGROUND = '#161b22';
const FOREGROUND = '#e6edf3';
/** The eight ANSI colours. */
const COLOURS = [
  '#484f58',
  '#ff7b72',
  '#56d364',
  '#e3b341',
  '#79c0ff',
  '#d2a8ff',
  '#56d4dd',
  '#fff',
];

const escaped = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

function attributesOf(cell) {
  const colour = cell.isFgPalette() ? ` fill="${COLOURS[cell.getFgColor() % 8]}"` : '';
  return (
    colour +
    (cell.isBold() ? ' font-weight="bold"' : '') +
    (cell.isDim() ? ' fill-opacity=".6"' : '')
  );
}

/** Runs of cells in one style. Two spaces end a run, so that columns line up in any font. */
function runsIn(line) {
  const runs = [];
  for (let column = 0; column < line.length; column++) {
    const cell = line.getCell(column);
    const text = cell.getChars() || ' ';
    const attributes = attributesOf(cell);
    const last = runs.at(-1);
    const goesOn = last?.attributes === attributes && last.column + last.text.length === column;
    if (goesOn && !(text === ' ' && last.text.endsWith(' '))) last.text += text;
    else if (text !== ' ') runs.push({ column, text, attributes });
  }
  return runs;
}

export function drawScreen(terminal, title) {
  const buffer = terminal.buffer.active;
  const rows = buffer.baseY + buffer.cursorY + 1;
  const width = terminal.cols * CELL.width + 2 * MARGIN;
  const height = rows * CELL.height + 2 * MARGIN;
  const texts = [];
  for (let row = 0; row < rows; row++) {
    const y = MARGIN + (row + 1) * CELL.height - 5;
    for (const { column, text, attributes } of runsIn(buffer.getLine(row))) {
      const x = (MARGIN + column * CELL.width).toFixed(1);
      texts.push(`<text x="${x}" y="${y}"${attributes}>${escaped(text.trimEnd())}</text>`);
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">`,
    `<title>${escaped(title)}</title>`,
    `<rect width="100%" height="100%" rx="8" fill="${BACKGROUND}"/>`,
    `<g font-family="${FONT}" font-size="14" fill="${FOREGROUND}">`,
    ...texts,
    '</g>',
    '</svg>',
    '',
  ].join('\n');
}
