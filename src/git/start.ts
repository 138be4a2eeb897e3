// Where the host's HEAD stood when a run began. A change set does not tell, unless the command moved
// it, and the host may have moved on by the time that the work comes home as a branch.
import { join } from 'node:path';
import { attempt } from '../base/errors.js';
import { repositoryFinder } from '../base/fs/project.js';
import { parentOf } from '../base/paths.js';
import { tryToRead } from '../tree/version.js';
import { findLinkedRepository, indexPathOf } from './layout.js';
import {
  type FileReader,
  headIn,
  looseRef,
  packedRefs,
  tableRefs,
  targetOf,
  valueIn,
} from './ref-files.js';

export interface SeenHead {
  time: number;
  /** The branch's full name, unless HEAD was detached. */
  ref?: string | undefined;
  /** Undefined before the branch's first commit. */
  id?: string | undefined;
  /** The branch had a file of its own, so packed-refs may have had an outdated value for it. */
  isLoose?: boolean | undefined;
}

export interface GitStart {
  workTree: string;
  /** For the first run whose changes are still in the sandbox, and for the latest. */
  first: SeenHead;
  latest: SeenHead;
}

const readerOf =
  (directory: string): FileReader =>
  (name) =>
    tryToRead({ file: join(directory, name) });

/** `read` is for the git directory with the branches. */
export function readRef(read: FileReader, ref: string): Pick<SeenHead, 'id' | 'isLoose'> {
  const loose = looseRef(read, ref);
  if (loose !== undefined) return { id: loose, isLoose: true };
  return { id: valueIn(tableRefs(read), ref) ?? valueIn(packedRefs(read), ref), isLoose: false };
}

/** `own` is for the git directory with HEAD, and `common` for that with the branches. */
export function headFrom(own: FileReader, common: FileReader, time: number): SeenHead | undefined {
  const head = headIn(own);
  if (head === undefined) return undefined;
  const ref = targetOf(head);
  return ref === undefined ? { time, id: head } : { time, ref, ...readRef(common, ref) };
}

function readHead(workTree: string): SeenHead | undefined {
  const own = parentOf(indexPathOf(workTree));
  return headFrom(readerOf(own), readerOf(findLinkedRepository(workTree) ?? own), Date.now());
}

/** Starts no git. `earlier` is that of the changes which the sandbox already has. */
export function readGitStart(cwd: string, earlier: GitStart | undefined): GitStart | undefined {
  const workTree = repositoryFinder()(cwd);
  // A damaged repository must not stop a run. A branch then goes by the reflog.
  const latest = workTree === undefined ? undefined : attempt(() => readHead(workTree));
  if (workTree === undefined || !latest) return earlier;
  return { workTree, first: earlier?.workTree === workTree ? earlier.first : latest, latest };
}
