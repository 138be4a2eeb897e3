// Where a repository wants CRLF, `git apply` writes that, whatever the patch has.
import type { Problem } from '../../base/errors.js';
import { repositoryFinder } from '../../base/fs/project.js';
import { encode } from '../../base/text/bytes.js';
import { readContent } from '../../explain/diff/content.js';
import { relativeName } from '../../explain/diff/names.js';
import type { Pair } from '../../explain/diff/pairs.js';
import { runGit } from '../../git/run.js';
import type { Version } from '../../tree/version.js';

/** For each file, check-attr prints its name, an attribute and the value, for both attributes. */
const FIELDS_FOR_FILE = 6;

function hasBareNewline(version: Version): boolean {
  const content = readContent(version);
  return content.kind === 'text' && /(?<!\r)\n/.test(content.bytes.toString('latin1'));
}

/** The new versions that git would give other line ends. */
export async function lostLineEnds(pairs: readonly Pair[], root: string): Promise<Problem[]> {
  const files = pairs.flatMap(({ next }) => (next?.stat.type === 'file' ? next : []));
  if (files.length === 0 || repositoryFinder()(root) === undefined) return [];
  const input = encode(files.map(({ path }) => `${relativeName(path, root)}\0`).join(''));
  // A git that is missing or refuses the repository applies no patch there either.
  const ask = (words: string[], options = {}): Promise<string> =>
    runGit(['-C', root, ...words], options).catch(() => '');
  const fields = (await ask(['check-attr', '-z', '--stdin', 'text', 'eol'], { input })).split('\0');
  const isAutomatic = (await ask(['config', '--type=bool', 'core.autocrlf'])).trim() === 'true';
  const getsCrlf = (index: number): boolean => {
    const text = fields[index * FIELDS_FOR_FILE + 2];
    const eol = fields[index * FIELDS_FOR_FILE + 5];
    return text !== 'unset' && (eol === 'crlf' || (isAutomatic && eol !== 'lf'));
  };
  return files
    .filter((version, index) => getsCrlf(index) && hasBareNewline(version))
    .map(({ path }) => ({ path, reason: 'line ends, which git makes CRLF' }));
}
