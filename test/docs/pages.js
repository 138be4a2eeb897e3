// The project's Markdown pages, and what is on them.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Lexer, walkTokens } from 'marked';
import { checkout } from '../helpers/users.js';

/** Relative to the checkout. */
export const pages = ['.', 'docs', 'docs/dev'].flatMap((folder) =>
  readdirSync(join(checkout, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name)),
);

/** A page's tokens of one of marked's types, at any depth. */
export function tokensOf(page, type) {
  const found = [];
  const tokens = new Lexer().lex(readFileSync(join(checkout, page), 'utf8'));
  walkTokens(tokens, (token) => token.type === type && found.push(token));
  return found;
}

/** The text of each fenced block in that language. */
export const fences = (page, language) =>
  tokensOf(page, 'code')
    .filter(({ lang }) => lang === language)
    .map(({ text }) => text);
