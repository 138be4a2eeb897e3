// New programs: executables in a bin directory or on the PATH, and those that shadow another.
import { statSync } from 'node:fs';
import { delimiter, isAbsolute } from 'node:path';
import { attempt } from '../../base/errors.js';
import { addTo } from '../../base/lists.js';
import { canonical, childOf, nameOf, parentOf, withSlashes } from '../../base/paths.js';
import type { Stat } from '../../base/fs/stat.js';
import { raw } from '../../base/text/bytes.js';
import { escapeForRegExp } from '../../base/text/quote.js';
import { counted } from '../../base/text/units.js';
import { INSTALLED_PACKAGES } from '../impact/rules.js';
import type { Change } from '../../tree/model.js';
import type { Finding, FindingReader } from './model.js';

/** Each costs a look into every directory of the PATH. */
const MOST_LOOKED_UP = 2000;

function isProgram(path: string, stat: Stat | undefined): boolean {
  if (stat?.type === 'symlink') return true;
  return stat?.type === 'file' && ((stat.mode & 0o111) !== 0 || /\.(exe|cmd|bat)$/i.test(path));
}

const isNewProgram = ({ path, before, after }: Change): boolean =>
  isProgram(path, after) && !isProgram(path, before) && !INSTALLED_PACKAGES.test(withSlashes(path));

function isHostProgram(path: string): boolean {
  const stats = attempt(() => statSync(raw(path), { throwIfNoEntry: false }));
  return stats !== undefined && stats.isFile() && (stats.mode & 0o111) !== 0;
}

/** The program that `path` takes the place of, or would once its directory leads the PATH. */
function shadowing(
  path: string,
  searchPath: readonly string[],
  removed: ReadonlySet<string>,
): Finding | undefined {
  const places = searchPath.map((directory) => childOf(directory, nameOf(path)));
  const other = places.find(
    (place) => place !== path && !removed.has(place) && isHostProgram(place),
  );
  if (other === undefined) return undefined;
  if (!places.includes(path))
    return { topic: 'programs', text: `${path} has the name of ${other}`, impact: 'medium', path };
  if (places.indexOf(other) < places.indexOf(path)) return undefined;
  return { topic: 'programs', text: `${path} shadows ${other}`, impact: 'high', path };
}

function newIn(directory: string, paths: readonly string[]): Finding {
  const finding = { topic: 'programs', impact: 'medium', path: directory } as const;
  if (paths.length === 1) return { ...finding, text: `new program ${paths.join('')}` };
  const text = `${counted(paths.length, 'new program')} in ${directory}`;
  return { ...finding, text, lines: paths.map(nameOf) };
}

/** For the PATH as it is at the time of the call. */
export function programReader(): FindingReader {
  const entries = (process.env.PATH ?? '').split(delimiter).filter((entry) => isAbsolute(entry));
  const searchPath = [...new Set(entries.map((entry) => canonical(entry)))];
  const onPath = searchPath.map((directory) => `|^${escapeForRegExp(withSlashes(directory))}`);
  return {
    paths: new RegExp(`(/s?bin${onPath.join('')})/[^/]+$`),
    read(changes) {
      const removed = new Set(changes.filter(({ after }) => !after).map(({ path }) => path));
      const byDirectory = new Map<string, string[]>();
      for (const { path } of changes.filter(isNewProgram)) addTo(byDirectory, parentOf(path), path);
      // A Python environment is meant to have a python and a pip of its own.
      const isEnvironment = (path: string): boolean => nameOf(path) === 'activate';
      const environments = new Set(
        changes
          .map(({ path }) => path)
          .filter(isEnvironment)
          .map(parentOf),
      );
      const shadows = [...byDirectory]
        .flatMap(([directory, paths]) =>
          environments.has(directory) && !searchPath.includes(directory) ? [] : paths,
        )
        .slice(0, MOST_LOOKED_UP)
        .flatMap((path) => shadowing(path, searchPath, removed) ?? []);
      return [...[...byDirectory].map(([directory, paths]) => newIn(directory, paths)), ...shadows];
    },
  };
}
