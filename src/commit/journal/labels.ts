// Finds new versions that lost their SELinux label when they were copied to their filesystem.
// A copy goes on without a label that the policy does not let this user set.
import { parentOf } from '../../base/paths.js';
import type { Reporter } from '../../base/progress.js';
import { statEach } from '../../base/fs/batch.js';
import { canHoldLabels, isSelinuxOn, labelOf } from '../../base/fs/selinux.js';
import { quotePath, visible } from '../../base/text/quote.js';
import { counted } from '../../base/text/units.js';
import { filtered, mapped } from '../../base/stream.js';
import type { Change } from '../../tree/model.js';
import type { Transfer } from '../plan/model.js';

/** Call when the copies are staged, before the host changes.  */
export async function reportLostLabels(
  transfers: Iterable<Transfer>,
  { notice }: Reporter,
): Promise<void> {
  if (!isSelinuxOn()) return;
  const lost: Change[] = [];
  const canHoldOn = new Map<number, boolean>();
  const copies = mapped(
    filtered(transfers, ({ copy }) => copy !== undefined),
    ({ change, copy }) => ({ change, to: copy?.to as string }),
  );
  await statEach(
    copies,
    ({ to }) => to,
    ({ change, to }, copy) => {
      const wanted = labelOf(change.after);
      if (!copy || wanted === undefined || labelOf(copy) === wanted) return;
      // Where a filesystem has one label for all, a real run would have got that one too.
      if (!canHoldOn.has(copy.dev)) canHoldOn.set(copy.dev, canHoldLabels(parentOf(to)));
      if (canHoldOn.get(copy.dev)) lost.push(change);
    },
  );
  const [first] = lost;
  if (!first) return;
  const example = `${visible(labelOf(first.after) ?? '')} for ${quotePath(first.path)}`;
  notice?.(
    `SELinux refuses the label of ${counted(lost.length, 'file')}, such as ${example}. ` +
      'The commit goes on: repair with restorecon or chcon, or take it back with "whatif undo".',
  );
}
