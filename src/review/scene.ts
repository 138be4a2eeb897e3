// All that the parts of one review share.
import type { Change, ChangeSet } from '../changes/model.js';
import type { Pace } from '../system/pace.js';
import type { Palette } from './colour.js';
import { entriesOf, type Entry, Names } from './entries.js';
import type { PagerOptions } from './pager.js';
import { withTerminal } from './terminal.js';

export interface Setting extends Pace, Pick<PagerOptions, 'divert'> {
  set: ChangeSet;
  /** Those of the set's that are under review. */
  changes: Change[];
  /** Where the command ran. */
  cwd: string;
  palette: Palette;
}

export interface Scene extends Setting {
  entries: Entry[];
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
