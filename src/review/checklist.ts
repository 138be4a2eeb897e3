// A list to search and choose from, drawn by the package `prompts`. That gets keys only through
// terminal/keys.ts, which drops what was typed ahead.
import { PassThrough, Writable } from 'node:stream';
import type { Palette } from '../base/terminal/colour.js';
import { ESCAPE, readKeys } from '../base/terminal/keys.js';
import { Layout } from '../base/terminal/layout.js';
import { show, terminalSize } from '../base/terminal/terminal.js';
import { visible } from '../base/text/quote.js';
import { formatNumber } from '../base/text/units.js';

export interface Checklist<Item> {
  title: string;
  /** Names the keys. */
  help: string;
  items: readonly Item[];
  labelOf(item: Item): string;
  /** Without it there are no boxes, and Enter chooses the item under the cursor. */
  isTicked?: (item: Item) => boolean;
  palette: Palette;
  signal?: AbortSignal | undefined;
}

interface ChecklistChoice {
  title: string;
  /** Its index among the items. */
  value: number;
  selected: boolean;
}

/** What we use of prompts' autocompleteMultiselect, which it hands to `onRender` as `this`. */
interface Widget {
  value: ChecklistChoice[];
  filteredOptions: ChecklistChoice[];
  cursor: number;
  inputValue: string;
  done?: boolean;
  aborted?: boolean;
  render(): void;
  renderOption(cursor: number, choice: ChecklistChoice, index: number): string;
  renderDoneOrInstructions(): string;
}

const CTRL_A = '\x01';
const CTRL_C = '\x03';
const ARROWS = /^(\x1b[[O][A-D])+$/;
/** The title, the keys, the search and a line to spare. */
const OTHER_ROWS = 4;

/**
 * prompts shows its cursor by colour alone, lets long names wrap, and ends by listing all that is
 * ticked.
 */
function restyle(widget: Widget, layout: Layout, help: string, hasBoxes: boolean): void {
  widget.renderOption = (cursor, { title, selected }, index) => {
    const box = selected ? '[x] ' : '[ ] ';
    const lead = (cursor === index ? '> ' : '  ') + (hasBoxes ? box : '');
    const line = lead + layout.elide(title, layout.columns - lead.length);
    return cursor === index ? layout.palette.cyan(line) : line;
  };
  widget.renderDoneOrInstructions = () => {
    if (widget.done) return '';
    const ticked = formatNumber(widget.value.filter(({ selected }) => selected).length);
    const found = `${formatNumber(widget.filteredOptions.length)} found`;
    const counts = hasBoxes ? `${found}, ${ticked} ticked` : found;
    const search = layout.elide(`Search (${counts}): ${widget.inputValue}`, layout.columns);
    return ['', ...layout.wrap([help, 'dim']), search].join('\n');
  };
}

/** Ticks all that the search has found, or unticks it if it is all ticked. */
function toggleFound(widget: Widget): void {
  const selected = widget.filteredOptions.some((choice) => !choice.selected);
  for (const choice of widget.filteredOptions) choice.selected = selected;
  widget.render();
}

/** The keys in `text` that prompts may get. Pasted text can search, and can do nothing else. */
function keysIn(text: string): string[] {
  if (ARROWS.test(text)) return text.match(/\x1b../g) ?? [];
  if (text.includes(ESCAPE)) return [];
  if (/^([ \t]|[\x7f\b]+)$/.test(text)) return [...text];
  return [...text].filter((key) => key !== ' ' && visible(key) === key);
}

/** The chosen items. "back" after Escape; undefined if the user left, as with Ctrl-C. */
export async function chooseFromList<Item>(
  list: Checklist<Item>,
): Promise<Item[] | 'back' | undefined> {
  const { default: prompts } = await import('prompts');
  const { items, isTicked, palette, signal } = list;
  const { columns, rows } = terminalSize();
  const layout = await Layout.of(columns, palette);
  const stdin = new PassThrough();
  const stdout = new Writable({
    write(chunk: Buffer, _, done) {
      const text = chunk.toString();
      show(palette.enabled ? text : text.replace(/\x1b\[\d+m/g, ''));
      done();
    },
  });
  let widget: Widget | undefined;
  let isAnswered = false;
  const adopt = (rendered: Widget): void => {
    if (!widget) restyle(rendered, layout, list.help, isTicked !== undefined);
    widget = rendered;
    // It is always closed by Ctrl-C here, which prompts would mark with a cross.
    if (isAnswered) widget.aborted = false;
  };
  const question = {
    type: 'autocompleteMultiselect' as const,
    name: 'chosen',
    message: list.title,
    choices: items.map((item, value) => ({
      title: visible(list.labelOf(item)),
      value,
      selected: isTicked?.(item) ?? false,
    })),
    optionsPerPage: Math.max(3, rows - OTHER_ROWS - layout.wrap([list.help]).length),
    stdin,
    stdout: Object.assign(stdout, { columns }),
    onRender(this: unknown) {
      adopt(this as Widget);
    },
  };

  let closed: Promise<unknown> | undefined;
  const result = await readKeys<ChecklistChoice[] | 'back'>({
    signal,
    onReady() {
      closed = prompts(question);
    },
    onKeys(text, finish) {
      if (text === ESCAPE) return finish('back');
      if (!widget) return;
      const current = widget.filteredOptions[widget.cursor];
      if (text === '\r' || text === '\n') {
        if (isTicked) finish(widget.value.filter(({ selected }) => selected));
        else if (current) finish([current]);
      } else if (text === CTRL_A) toggleFound(widget);
      // With nothing found, prompts throws on a key that moves or ticks.
      else if (current || !/^[ \t\x1b]/.test(text))
        for (const key of keysIn(text)) stdin.emit('data', key);
    },
  });
  isAnswered = Array.isArray(result);
  // The answer is ours already. This only makes prompts clear its list and show the cursor again.
  if (closed) stdin.emit('data', CTRL_C);
  await closed;
  if (!Array.isArray(result)) return result;
  const chosen = new Set(result.map(({ value }) => value));
  return items.filter((_, index) => chosen.has(index));
}
