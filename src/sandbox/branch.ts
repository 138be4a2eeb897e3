// Hands a sandbox's work to git/branch/, which brings it home as a branch.
import { visible } from '../base/text/quote.js';
import { bringAsBranch } from '../git/branch/index.js';
import type { Branched, BranchOptions } from '../git/branch/model.js';
import type { SandboxState } from '../store/state.js';
import type { ChangeSet } from '../tree/model.js';

export function branchFrom(
  { id, cwd, time, gitStart, hidden, running }: Readonly<SandboxState>,
  set: ChangeSet,
  label: string,
  options: BranchOptions,
): Promise<Branched> {
  // Not the command line, which may hold a secret that would then be pushed.
  const message = `Uncommitted work from the sandbox ${visible(label)}\n`;
  const isRunning = running !== undefined;
  return bringAsBranch(
    { id, set, cwd, time, start: gitStart, hidden, isRunning, message },
    options,
  );
}
