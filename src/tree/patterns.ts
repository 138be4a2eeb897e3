// Matches paths against the patterns of -E and -I. V8 backtracks, and can take years over one path,
// so RE2 does it, in linear time. What RE2 lacks, V8 gets a limited time for.
import { createContext, Script } from 'node:vm';
import { RE2JS } from 're2js';
import { attempt, codeOf, WhatifError } from '../base/errors.js';
import { quotePath } from '../base/text/quote.js';
import { badPattern, grepPattern } from './grep.js';

type Test = (path: string) => boolean;

const LONGEST_MATCH_MS = 2000;
/** Over all paths: this much, and as much again for each 1,000 of them. */
const ALLOWANCE_MS = 5000;
const PATHS_AN_ALLOWANCE = 1000;

function tooSlow(pattern: string, path: string): WhatifError {
  return badPattern(
    pattern,
    `it takes too long to match ${quotePath(path)}`,
    'Without back-references, \\< and \\>, and counts over 1,000, any pattern is quick.',
  );
}

function withinLimit(pattern: string, expression: RegExp): Test {
  const script = new Script('expression.test(path)');
  const context = createContext({ expression, path: '' });
  let leftMs = ALLOWANCE_MS;
  return (path) => {
    context.path = path;
    const start = performance.now();
    try {
      const isMatch = script.runInContext(context, { timeout: LONGEST_MATCH_MS }) === true;
      leftMs += ALLOWANCE_MS / PATHS_AN_ALLOWANCE - (performance.now() - start);
      if (leftMs > 0) return isMatch;
    } catch (error) {
      if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    }
    throw tooSlow(pattern, path);
  };
}

/** Throws on a bad pattern. So does the test, if the pattern takes too long. */
export function patternTest(pattern: string): Test {
  const expression = grepPattern(pattern);
  const linear = attempt(() => RE2JS.compile(expression.source, RE2JS.DOTALL));
  return linear ? (path) => linear.test(path) : withinLimit(pattern, expression);
}
