// Hands a sandbox's work to git/branch/, which brings it home as a branch.
import { cloneAt, FrozenProject } from '../backends/frozen/project.js';
import { visible } from '../base/text/quote.js';
import { bringAsBranch } from '../git/branch/index.js';
import type { Branched, BranchOptions, Work } from '../git/branch/model.js';
import type { SandboxState } from '../store/state.js';
import type { Change, ChangeSet } from '../tree/model.js';

async function frozenFiles(sandbox: string): Promise<Work['frozenIn']> {
  const project = FrozenProject.open(sandbox);
  if (!project) return () => undefined;
  const [clones, host] = [await project.clones(), await project.host()];
  return (directory) => {
    const entries = cloneAt(clones, directory)?.manifest.host.walk(directory);
    if (!entries || !host.versionAt(directory)) return undefined;
    return [...entries].flatMap(({ path }): Change[] => {
      const version = host.versionAt(path);
      if (version?.stat.type !== 'file') return [];
      return [{ path, kind: 'added', after: version.stat, source: version.file }];
    });
  };
}

export async function branchFrom(
  { id, cwd, time, gitStart, hidden, running }: Readonly<SandboxState>,
  set: ChangeSet,
  label: string,
  options: BranchOptions,
): Promise<Branched> {
  // Not the command line, which may hold a secret that would then be pushed.
  const message = `Uncommitted work from the sandbox ${visible(label)}\n`;
  const isRunning = running !== undefined;
  const frozenIn = await frozenFiles(set.directory);
  return bringAsBranch(
    { id, set, cwd, time, start: gitStart, frozenIn, hidden, isRunning, message },
    options,
  );
}
