// `whatif undo`: takes a commit back.
import { previewUndo, undo as takeBack } from '../../commit/undo.js';
import { commitManner } from '../../sandbox/policy.js';
import { quotePath } from '../../base/text/quote.js';
import { counted } from '../../base/text/units.js';
import type { Handler } from '../context.js';
import { commandText, reportPreview } from '../reports.js';

export const undo: Handler = async (context) => {
  const { given, store, console, reporter } = context;
  const [id] = context.operands;
  const options = { ...reporter, ...commitManner(given) };
  if (given['dry-run']) {
    reportPreview(context, await previewUndo(store, id, options));
    return 0;
  }
  const { undone, record } = await takeBack(store, id, options);
  const command = commandText(undone.command);
  console.say(
    undone.count === 0
      ? `The commit of "${command}" had nothing to do, so there was nothing to take back. "whatif undo" again goes further back.`
      : `Took back ${counted(undone.count, 'change')} of "${command}" in ${quotePath(undone.cwd)}.`,
  );
  if (record) console.say(`To bring back what this overwrote: whatif undo ${record.id}`);
  if (given.json)
    console.print([JSON.stringify({ version: 1, undone: undone.id, commit: record?.id ?? null })]);
  return 0;
};
