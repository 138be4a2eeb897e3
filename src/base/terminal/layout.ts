// Fits text to the terminal. A line that wrapped by itself could pass for two, so none is left to.
// All text that comes here is safe to show already, and has no colour yet.
import { palette, type Palette, type Style } from './colour.js';

/** Words that belong together. */
export type Phrase = [text: string, style?: Style];

type Measure = (codePoint: number) => number;

const ASCII = /^[ -~]*$/;

export class Layout {
  /** For the lines of a tree, and for what is left out. */
  readonly glyphs: { branch: string; last: string; stem: string; gap: string };
  readonly #combining = new RegExp(String.raw`[\p{Mn}\p{Me}]`, 'u');

  private constructor(
    readonly columns: number,
    readonly palette: Palette,
    private readonly measure: Measure,
  ) {
    const { LC_ALL, LC_CTYPE, LANG, WT_SESSION } = process.env;
    const isUnicode = /utf-?8/i.test(LC_ALL || LC_CTYPE || LANG || '') || WT_SESSION !== undefined;
    this.glyphs = isUnicode
      ? { branch: '├─ ', last: '└─ ', stem: '│  ', gap: '…' }
      : { branch: '|- ', last: '`- ', stem: '|  ', gap: '...' };
  }

  /** The last column stays free: some terminals wrap as soon as it is filled. */
  static async of(columns: number, colours: Palette): Promise<Layout> {
    const { eastAsianWidth } = await import('get-east-asian-width');
    return new Layout(Math.max(columns - 1, 23), colours, eastAsianWidth);
  }

  width(text: string): number {
    if (ASCII.test(text)) return text.length;
    // U+FE0F makes an emoji of the character before it, which is then two columns wide.
    let width = 0;
    for (const character of text) {
      if (character === '\ufe0f' || !this.#combining.test(character))
        width += this.measure(character.codePointAt(0) ?? 0);
    }
    return width;
  }

  /** As many of the characters as fit. */
  #take(characters: readonly string[], room: number): string[] {
    let used = 0;
    for (const [index, character] of characters.entries()) {
      used += this.width(character);
      if (used > room) return characters.slice(0, index);
    }
    return [...characters];
  }

  /** Leaves out the end, since a sentence says most at its start. */
  truncate(text: string, room: number): string {
    if (this.width(text) <= room) return text;
    return this.#take([...text], room - this.glyphs.gap.length).join('') + this.glyphs.gap;
  }

  /** Leaves out the middle, since a path says most at its end. */
  elide(text: string, room: number): string {
    if (this.width(text) <= room) return text;
    const characters = [...text];
    const left = Math.max(0, room - this.glyphs.gap.length);
    const head = this.#take(characters, Math.floor(left / 3)).join('');
    return (
      head +
      this.glyphs.gap +
      this.#take(characters.reverse(), left - this.width(head))
        .reverse()
        .join('')
    );
  }

  paint([text, style]: Phrase): string {
    return style ? this.palette[style](text) : text;
  }

  /** Puts phrases on lines, a space apart, for a place that begins at the column `start`. */
  fill(phrases: readonly Phrase[], start = 0): string[] {
    const room = this.columns - start;
    const lines: string[] = [];
    let used = Infinity;
    for (const [whole, style] of phrases) {
      const text = this.elide(whole, room);
      const fits = used + 1 + this.width(text) <= room;
      lines.push((fits ? `${lines.pop()} ` : '') + this.paint([text, style]));
      used = (fits ? used + 1 : 0) + this.width(text);
    }
    return lines;
  }

  /** Breaks a sentence between words. */
  wrap([text, style]: Phrase, indent = ''): string[] {
    const plain = new Layout(this.columns, palette(false), this.measure).fill(
      text.split(' ').map((word) => [word]),
      indent.length,
    );
    return plain.map((line) => indent + this.paint([line, style]));
  }
}
