// One repository to run git in, with failures in git's own words.
import { codeOf, WhatifError } from '../../base/errors.js';
import { checkAborted } from '../../base/progress.js';
import { decode, encode } from '../../base/text/bytes.js';
import { visible } from '../../base/text/quote.js';
import { type GitOptions, runGitForBytes } from '../run.js';

const SHOWN_LINES = 3;

/** Each item with its end, as git takes a list. */
export const listOf = (items: Iterable<string>, end: '\n' | '\0'): Buffer =>
  encode([...items].map((item) => item + end).join(''));

/** The reverse. */
export const itemsOf = (text: string, end: '\n' | '\0'): string[] =>
  text.split(end).filter(Boolean);

interface Failure extends Error {
  exitCode?: number;
  stderr?: Uint8Array;
}

function explain(error: Failure, verb: string): WhatifError {
  if (codeOf(error) === 'ENOENT') {
    return new WhatifError('REFUSED', 'a branch needs git, which is not on the PATH', {
      hint: 'Install git, or commit without --branch.',
    });
  }
  const lines = itemsOf(decode(Buffer.from(error.stderr ?? [])), '\n').slice(0, SHOWN_LINES);
  const reason = lines.map((line) => line.replace(/^(fatal|error): /, '').trim()).join('; ');
  return new WhatifError('FAILED', `git ${verb} failed: ${visible(reason || error.message)}`, {
    cause: error,
  });
}

export class Git {
  /** `settings` go before each command. */
  constructor(
    private readonly settings: readonly string[],
    private readonly options: GitOptions,
  ) {}

  async bytes(words: readonly string[], more: GitOptions = {}): Promise<Buffer> {
    const options = { timeout: 0, ...this.options, ...more };
    options.env = { ...this.options.env, ...more.env };
    try {
      // A hook may lie in a work tree, or in a directory that the command shared.
      const noHooks = ['-c', 'core.hooksPath=/dev/null'];
      return await runGitForBytes([...noHooks, ...this.settings, ...words], options);
    } catch (error) {
      checkAborted(options);
      throw explain(error as Failure, words[0] ?? '');
    }
  }

  /** Its output, without the last line's end. */
  async run(words: readonly string[], options?: GitOptions): Promise<string> {
    return decode(await this.bytes(words, options)).replace(/\n$/, '');
  }

  /** Undefined if git answers "no", which it does with that exit code. */
  async ask(words: readonly string[], options?: GitOptions, no = 1): Promise<string | undefined> {
    try {
      return await this.run(words, options);
    } catch (error) {
      if (((error as Error).cause as Failure | undefined)?.exitCode === no) return undefined;
      throw error;
    }
  }

  async isAncestor(older: string, newer: string): Promise<boolean> {
    return (await this.ask(['merge-base', '--is-ancestor', older, newer])) !== undefined;
  }
}

/** The exit code with which git gives up. */
export const FATAL = 128;
