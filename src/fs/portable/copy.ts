// The `copy` action with no helper: by the system's cp where there is one, and else by Node.
import fs from 'node:fs';
import { attempt } from '../../base/errors.js';
import { nameOf, parentOf } from '../../base/paths.js';
import { isWindows } from '../../platform/index.js';
import { raw } from '../../text/bytes.js';
import { isDirectory, openMode, type Stat } from '../stat.js';
import { exists, setMode, setMtime } from './actions.js';
import { copyWithSystem } from './cp.js';
import { failure } from './failures.js';
import { inspect, tolerating } from './inspect.js';

const NOT_POSSIBLE_HERE = 'EPERM EINVAL ENOTSUP ENOSYS';
const MOST_AT_ONCE = 200;

export type Pair = [from: string, to: string];

async function createLike(from: string, to: string, stat: Stat): Promise<void> {
  if (stat.type === 'directory') fs.mkdirSync(raw(to), 0o700);
  else if (stat.type === 'file')
    await fs.promises.copyFile(
      raw(from),
      raw(to),
      fs.constants.COPYFILE_EXCL | fs.constants.COPYFILE_FICLONE,
    );
  else if (stat.type !== 'symlink') throw failure('ENOTSUP', 'copy', from);
  else {
    // Windows must be told the kind, and lets everybody make a junction.
    const target = stat.target ?? '';
    const kind = !attempt(() => fs.statSync(raw(from)).isDirectory())
      ? 'file'
      : /^[a-z]:\\/i.test(target)
        ? 'junction'
        : 'dir';
    fs.symlinkSync(raw(target), raw(to), kind);
  }
}

export async function copyWithNode(from: string, to: string): Promise<void> {
  const stat = inspect(from);
  await createLike(from, to, stat);
  const owned = tolerating(
    NOT_POSSIBLE_HERE,
    () => (fs.lchownSync(raw(to), stat.uid, stat.gid), true),
  );
  if (!owned) attempt(() => fs.lchownSync(raw(to), -1, stat.gid));
  // A copy that is ours instead must not hand out our identity.
  const mode = isDirectory(stat) ? openMode(stat) : owned ? stat.mode : stat.mode & ~0o6000;
  tolerating(NOT_POSSIBLE_HERE, () => setMtime(to, stat.mtime, stat.mtimeNs));
  tolerating(NOT_POSSIBLE_HERE, () => setMode(to, mode));
}

/** cp would replace what is there, and take a directory's entries along. */
const suitsCp = ([from, to]: Pair): boolean =>
  attempt(() => !isDirectory(inspect(from)) && !exists(to)) === true;

/** One call takes the files that go from one directory to another under their own names. Gives how many of the first were copied. */
export async function copySome(next: (offset: number) => Pair | undefined): Promise<number> {
  const first = next(0) as Pair;
  const fits = ([from, to]: Pair): boolean =>
    nameOf(from) === nameOf(to) &&
    parentOf(from) === parentOf(first[0]) &&
    parentOf(to) === parentOf(first[1]);
  const pairs = !isWindows && suitsCp(first) ? [first] : [];
  for (
    let pair;
    pairs.length > 0 &&
    pairs.length < MOST_AT_ONCE &&
    fits(first) &&
    (pair = next(pairs.length)) &&
    fits(pair) &&
    suitsCp(pair);
  )
    pairs.push(pair);

  const worked =
    pairs.length > 0 &&
    (await copyWithSystem(
      pairs.map(([from]) => from),
      pairs.length > 1 ? parentOf(first[1]) : first[1],
    ));
  if (worked && pairs.every(([, to]) => exists(to))) return pairs.length;
  // Node's attempt says what the trouble is.
  for (const [, to] of pairs) fs.rmSync(raw(to), { force: true });
  await copyWithNode(...first);
  return 1;
}
