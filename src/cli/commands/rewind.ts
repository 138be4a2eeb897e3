// `whatif rewind`: puts a sandbox back to a checkpoint.
import { quotePath, visible } from '../../base/text/quote.js';
import { counted, formatNumber } from '../../base/text/units.js';
import { PathNames } from '../../review/entries.js';
import type { Restored } from '../../sandbox/checkpoints/step-back.js';
import type { ChangeKind } from '../../tree/model.js';
import type { Handler } from '../context.js';
import { whatifLine } from '../hints.js';
import { checkpointOption, timelineSandbox } from '../timeline.js';

const DONE: Partial<Record<ChangeKind, string>> = { added: 'brought back', deleted: 'removed' };

function restoredLines({ count, examples, cwd }: Restored): string[] {
  const names = new PathNames(cwd);
  const more = count - examples.length;
  return [
    ...examples.map(
      ({ path, kind }) => `  ${quotePath(names.short(path))} (${DONE[kind] ?? 'restored'})`,
    ),
    ...(more > 0 ? [`  and ${formatNumber(more)} more`] : []),
  ];
}

export const rewind: Handler = async (context) => {
  const { console } = context;
  const wanted = checkpointOption(context, 'to');
  const sandbox = await timelineSandbox(context);
  const { to, from, uncommitted, restored } = await sandbox.rewind(wanted);
  if (to === from || !restored) {
    console.say(`The sandbox is at checkpoint ${to} already.`);
    return 0;
  }
  const wayBack = whatifLine(...['rewind', sandbox.label, '--to', String(from)].filter(Boolean));
  const words = restored.text && ` (${visible(restored.text)})`;
  console.say(
    `Rewound to checkpoint ${to}${words}: ${counted(restored.count, 'change')}.`,
    ...restoredLines(restored),
    `To take that back: ${wayBack}`,
  );
  if (uncommitted > 0) {
    console.notice(
      `the sandbox now has ${counted(uncommitted, 'change')} that would take back what was committed from it after checkpoint ${to}`,
    );
  }
  return 0;
};
