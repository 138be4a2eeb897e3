// A commit of some changes while the command runs. The whatif that runs it has paused it, and lent
// us the sandbox. The files stay the command's, so copies are committed.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { type Problem, WhatifError } from '../../base/errors.js';
import { raw } from '../../base/text/bytes.js';
import type { ProgressMonitor } from '../../base/progress.js';
import type { CommitRequest } from '../../commit/preflight/index.js';
import { isInGitDirectory } from '../../git/layout.js';
import { writeChanges } from '../../store/change-file.js';
import { copySources } from '../../tree/copies.js';
import type { Change } from '../../tree/model.js';
import { load } from '../../tree/stream.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { projectIn } from './project.js';

function refuseAny(
  changes: readonly Change[],
  reason: string,
  message: string,
  hint: string,
): void {
  if (changes.length === 0) return;
  const problems = changes.map(({ path }): Problem => ({ path, reason }));
  throw new WhatifError('BUSY', message, { problems, hint });
}

/** The request with copies of its sources, in the new `folder` of the sandbox's directory. */
export async function withOwnSources(
  stored: StoredSandbox,
  request: CommitRequest,
  folder: string,
  monitor: ProgressMonitor,
): Promise<CommitRequest> {
  const { directory } = stored;
  const chosen = load(request.set);
  refuseAny(
    chosen.changes.filter(({ path }) => !projectIn(stored)?.covers(path)),
    'outside the frozen project',
    'while the command runs, only changes in its frozen project can be committed',
    'Commit these when it has ended.',
  );
  refuseAny(
    chosen.changes.filter(
      ({ kind, path }) => kind === 'added' && isInGitDirectory(path) && path.endsWith('.lock'),
    ),
    "a lock of git's",
    'git is halfway through a command in the sandbox',
    'Try again in a moment.',
  );
  const sources = join(folder, 'sources');
  mkdirSync(raw(join(directory, sources)), 0o700);
  const set = await copySources(chosen, directory, sources, monitor);
  const list = join(directory, folder, 'changes.jsonl');
  await writeChanges(list, [set.changes], set.times, set.parents);
  return { ...request, set, list };
}
