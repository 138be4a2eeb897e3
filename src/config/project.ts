// What sets a project's .whatif.toml apart: it can only tighten, and its paths and globs start at
// its own directory, wherever in the project the command runs.
import { existsSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import { parseDuration } from '../base/duration.js';
import { WhatifError } from '../base/errors.js';
import { canonical, isWithin, withSlashes } from '../base/paths.js';
import { IMPACTS } from '../explain/impact/levels.js';
import { type OptionName, optionNamed } from '../sandbox/options/all.js';
import type { Value } from './values.js';

/** A glob of the project's top, as it is written in `cwd`. */
function globFrom(cwd: string, top: string, typed: string): string {
  const negation = typed.startsWith('!') ? '!' : '';
  const glob = typed.slice(negation.length);
  // /etc/hosts starts at the root, and /src/gen at the top.
  const [, first] = /^\/([^/]+)\/./.exec(glob) ?? [];
  const isAbsolute = first && existsSync(join(sep, first)) && !existsSync(join(top, first));
  if (cwd === top || glob.startsWith('~/') || isAbsolute) return typed;

  const up = `${negation}${withSlashes(relative(cwd, top))}/`;
  if (glob === '.') return up;
  // As in .gitignore, a glob with no slash before its end matches at any depth.
  return /\/./.test(glob) ? up + glob.replace(/^\//, '') : `${up}**/${glob}`;
}

/** `top` is the directory of the file. Throws a WhatifError that does not name the file. */
export function inProject(name: OptionName, value: Value, top: string, cwd: string): Value {
  if (value === false) {
    throw new WhatifError(
      'USAGE',
      `a project's file can only tighten, and cannot turn ${name} off`,
      {
        hint: 'Remove the line.',
      },
    );
  }
  if (Array.isArray(value)) {
    const isGlob = optionNamed(name).value === 'GLOB';
    return value.map((text) => (isGlob ? globFrom(cwd, top, text) : resolve(top, text)));
  }
  if (name !== 'snapshot') return value;
  // `check --update` writes to it.
  const snapshot = canonical(String(value), top);
  if (isWithin(snapshot, top) && !snapshot.split(sep).includes('.git')) return snapshot;
  throw new WhatifError('USAGE', "snapshot must be one of the project's own files", {
    hint: 'Give a path below the directory of this file.',
  });
}

/** The lower, the more it restricts. */
function laxness(name: OptionName, value: Value): number {
  // A timeout of 0 is none.
  if (name === 'timeout') return parseDuration(String(value), name) || Infinity;
  return IMPACTS.findIndex((level) => level === value);
}

/** Whether a project's value would loosen one that is set already. */
export function loosens(name: OptionName, value: Value, earlier: Value): boolean {
  const hasOrder = name === 'timeout' || name === 'confirm' || name === 'max-impact';
  return hasOrder && laxness(name, value) > laxness(name, earlier);
}
