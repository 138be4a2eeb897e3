// Some programs name an entry after the current directory. Claude Code files the conversations of
// /src/app in ~/.claude/projects/-src-app, and Vim an undo file as %src%app%a.c. A clone's path is
// the tree's and then the real one, so the real name is what remains without the first part.
import { existsSync, lstatSync, renameSync, rmdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../../base/errors.js';
import { entriesOf } from '../../../base/fs/names.js';
import { canonical, childOf, isBelow, parentOf } from '../../../base/paths.js';
import { isWindows } from '../../../base/platform/index.js';
import { lookUp } from '../../../base/platform/own-process.js';
import { raw } from '../../../base/text/bytes.js';
import type { Command } from '../../backend.js';
import { keepingAttributes } from '../copy/copier.js';
import { HOME_VARIABLE } from '../roots.js';
import type { PathPair } from './path-map.js';

const NOT_ALPHANUMERIC = /[^a-zA-Z0-9]/g;

/** Gives a function from such a name to the real one. For any other name, that gives undefined. */
export function realNames({ inRun, onHost }: PathPair): (name: string) => string | undefined {
  const words = inRun.split(NOT_ALPHANUMERIC).filter(Boolean);
  const pattern = new RegExp(`([^a-zA-Z0-9]?)${words.join('([^a-zA-Z0-9]+)')}`);
  const base = onHost.replace(/[\\/]$/, '');
  return (name) => {
    const match = name.length >= inRun.length - 1 ? pattern.exec(name) : null;
    if (!match) return undefined;
    const separator = match.at(-1) ?? '-';
    const rest = name.slice(match.index + match[0].length);
    // Some programs leave out the first separator.
    const tail = match[1] || base ? rest : rest.slice(separator.length);
    return (
      name.slice(0, match.index) + base.replace(NOT_ALPHANUMERIC, separator) + tail || undefined
    );
  };
}

/** Lets Claude Code find the conversations that it has of the real directory, and add to them. */
export async function linkNamedDirectories(
  { environment, cwd }: Command,
  realDirectory: string,
): Promise<void> {
  const home = lookUp(environment, HOME_VARIABLE);
  const own = lookUp(environment, 'CLAUDE_CONFIG_DIR') ?? (home && join(home, '.claude'));
  if (!own || isWindows) return;
  const projects = join(own, 'projects');
  const [name = '', real = ''] = [cwd, realDirectory].map((path) =>
    path.replace(NOT_ALPHANUMERIC, '-'),
  );
  if (!existsSync(raw(join(projects, real)))) return;
  // It may be shared, or left out.
  if (!isBelow(canonical(projects), cwd.slice(0, -realDirectory.length))) return;
  await keepingAttributes(projects, () =>
    // This fails if the name is too long, which Claude Code then shortens in a way of its own.
    Promise.resolve(attempt(() => symlinkSync(real, raw(join(projects, name))))),
  );
}

/** Moves an entry of a clone to its real name. Directories are merged, and never through a link. */
export function moveToRealName(from: string, to: string): void {
  const [source, target] = [from, to].map((path) => attempt(() => lstatSync(raw(path))));
  if (source?.isSymbolicLink() && canonical(from) === canonical(to)) return rmSync(raw(from));
  if (!target || (source?.isFile() && target.isFile())) return renameSync(raw(from), raw(to));
  if (!source?.isDirectory() || !target.isDirectory()) return;
  for (const { name, path } of entriesOf(from)) moveToRealName(path, childOf(to, name));
  if (entriesOf(from).length === 0) rmdirSync(raw(from));
}

export const besides = (path: string, name: string): string => childOf(parentOf(path), name);
