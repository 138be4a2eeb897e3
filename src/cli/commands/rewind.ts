// `whatif rewind`: puts a sandbox back to a checkpoint.
import { counted } from '../../base/text/units.js';
import type { Handler } from '../context.js';
import { whatifLine } from '../hints.js';
import { checkpointOption, timelineSandbox } from '../timeline.js';

export const rewind: Handler = async (context) => {
  const { console } = context;
  const wanted = checkpointOption(context, 'to');
  const sandbox = await timelineSandbox(context);
  const { to, from, uncommitted } = await sandbox.rewind(wanted);
  if (to === from) {
    console.say(`The sandbox is at checkpoint ${to} already.`);
    return 0;
  }
  const wayBack = whatifLine(...['rewind', sandbox.label, '--to', String(from)].filter(Boolean));
  console.say(`Rewound to checkpoint ${to}. To take that back: ${wayBack}`);
  if (uncommitted > 0) {
    console.notice(
      `the sandbox now has ${counted(uncommitted, 'change')} that would take back what was committed from it after checkpoint ${to}`,
    );
  }
  return 0;
};
