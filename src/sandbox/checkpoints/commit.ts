// Keeps a sandbox's checkpoints true through a commit after which the sandbox goes on.
import type { ProgressMonitor } from '../../base/progress.js';
import { Flush } from '../../base/fs/flush.js';
import type { StreamedSet } from '../../tree/stream.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { NO_TIMELINE } from '../../store/timeline.js';
import { storePending } from './kept.js';
import { prepareWayBack } from './partial-commits.js';
import { filesOf } from './steps.js';

interface PlannedCommit extends ProgressMonitor {
  /** With only the changes to commit. */
  set: StreamedSet;
  outlastsRewind: boolean;
}

/** `commit` must leave `stored` with the state that it has on disk. */
export async function aroundCommit<T>(
  stored: StoredSandbox,
  { set, ...options }: PlannedCommit,
  commit: () => Promise<T>,
): Promise<T> {
  await storePending(stored, options);
  const wayBack = await prepareWayBack(set, options);
  const result = await commit().catch(async (error: unknown) => {
    await wayBack.abandon();
    throw error;
  });
  // If whatif is killed here, a rewind meets the commit as any other change of the host.
  const id = await wayBack.store();
  const { directory, state } = stored;
  await new Flush().add(filesOf(directory, id), wayBack.copies).addFilesystems([directory]).run();
  const timeline = state.timeline ?? NO_TIMELINE;
  const { outlastsRewind } = options;
  const commits = [...timeline.commits, { id, before: timeline.nextNumber, outlastsRewind }];
  stored.write({ ...state, timeline: { ...timeline, commits } });
  return result;
}
