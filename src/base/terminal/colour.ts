// Whether to use colour, and the few styles that whatif has.
import { isatty } from 'node:tty';

export type ColourWhen = 'auto' | 'always' | 'never';

const CODES = {
  bold: [1, 22],
  dim: [2, 22],
  reverse: [7, 27],
  red: [31, 39],
  green: [32, 39],
  yellow: [33, 39],
  blue: [34, 39],
  magenta: [35, 39],
  cyan: [36, 39],
} as const;

export type Style = keyof typeof CODES;
export type Palette = Record<Style, (text: string) => string> & { enabled: boolean };

export function palette(enabled: boolean): Palette {
  const styles = Object.entries(CODES).map(([name, [on, off]]) => [
    name,
    (text: string) => (enabled && text ? `\x1b[${on}m${text}\x1b[${off}m` : text),
  ]);
  return { ...Object.fromEntries(styles), enabled } as Palette;
}

/**
 * `when` is --color, which outranks NO_COLOR. `output` is a descriptor, or true for what is known
 * to be a terminal.
 */
export function paletteFor(when: ColourWhen | undefined, output: number | true): Palette {
  if (when === 'always' || when === 'never') return palette(when === 'always');
  return palette(
    !process.env.NO_COLOR && process.env.TERM !== 'dumb' && (output === true || isatty(output)),
  );
}
