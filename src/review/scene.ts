// All that the parts of one review share.
import type { ProgressMonitor } from '../base/progress.js';
import type { Change, ChangeSet } from '../changes/model.js';
import type { Palette } from '../terminal/colour.js';
import { withTerminal } from '../terminal/terminal.js';
import { entriesOf, Names, type ReviewEntry } from './entries.js';
import type { PagerOptions } from './pager.js';

export interface Setting extends ProgressMonitor, Pick<PagerOptions, 'divert'> {
  set: ChangeSet;
  /** Those of the set's that are under review. */
  changes: Change[];
  /** Where the command ran. */
  cwd: string;
  palette: Palette;
}

export interface Scene extends Setting {
  entries: ReviewEntry[];
  names: Names;
}

export const sceneOf = async (setting: Setting): Promise<Scene> => ({
  ...setting,
  entries: await entriesOf(setting.changes, setting.cwd, setting),
  names: new Names(setting.cwd),
});

/** Through the pager, at the controlling terminal. */
export async function showChanges(
  { set, cwd, palette, divert, signal }: Scene,
  changes: Change[],
): Promise<void> {
  const { showDiff } = await import('./diff.js');
  await withTerminal(([, output]) =>
    showDiff(set, changes, { cwd, palette, output, divert, signal }),
  );
}
