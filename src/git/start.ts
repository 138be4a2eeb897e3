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

function readHead(workTree: string): SeenHead | undefined {
  const time = Date.now();
  const own = parentOf(indexPathOf(workTree));
  const head = headIn(readerOf(own));
  if (head === undefined) return undefined;
  const ref = targetOf(head);
  if (ref === undefined) return { time, id: head };
  const read = readerOf(findLinkedRepository(workTree) ?? own);
  const loose = looseRef(read, ref);
  if (loose !== undefined) return { time, ref, id: loose, isLoose: true };
  const id = valueIn(tableRefs(read), ref) ?? valueIn(packedRefs(read), ref);
  return { time, ref, id, isLoose: false };
}

/** Starts no git. `earlier` is that of the changes which the sandbox already has. */
export function readGitStart(cwd: string, earlier: GitStart | undefined): GitStart | undefined {
  const workTree = repositoryFinder()(cwd);
  // A damaged repository must not stop a run. A branch then goes by the reflog.
  const latest = workTree === undefined ? undefined : attempt(() => readHead(workTree));
  if (workTree === undefined || !latest) return earlier;
  return { workTree, first: earlier?.workTree === workTree ? earlier.first : latest, latest };
}
