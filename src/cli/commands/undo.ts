// `whatif undo` and `whatif redo`: take a commit back, and bring it back.
import { isAbsolute } from 'node:path';
import { attempt } from '../../base/errors.js';
import { isId } from '../../base/ids.js';
import { exactArguments } from '../../base/platform/own-process.js';
import { canonical, isWithin } from '../../base/paths.js';
import { previewReversal, reverse, type Reversed } from '../../commit/undo.js';
import { commitManner } from '../../sandbox/policy.js';
import { quotePath } from '../../base/text/quote.js';
import { counted } from '../../base/text/units.js';
import { commitIdOf, type CommitReference, type Reversal, reversalOf } from '../../store/log.js';
import type { Context, Handler } from '../context.js';
import { whatifLine } from '../hints.js';
import { programHint, usageError } from '../parse.js';
import { commandText, heldSpaceLines, reportKept, reportPreview } from '../reports.js';

function referenceOf(context: Context): CommitReference {
  const [id] = context.operands;
  if (id !== undefined) return id;
  // The commit may have deleted the current directory, which then is gone, or lies in its record.
  const cwd = attempt(() => context.cwd);
  const isGone = cwd === undefined || isWithin(cwd, context.store.path);
  const { PWD = '' } = process.env;
  return { latestFrom: isGone && isAbsolute(PWD) ? canonical(PWD) : context.cwd };
}

function describe({ used, record, hasOverwritten }: Reversed): string[] {
  const verb = reversalOf(used);
  const command = commandText(used.command);
  if (used.count === 0) {
    const further = verb === 'undo' ? ' "whatif undo" again goes further back.' : '';
    return [`The commit of "${command}" had nothing to do, so neither has its ${verb}.${further}`];
  }
  const did = verb === 'undo' ? 'Took back' : 'Brought back';
  const done = `${did} ${counted(used.count, 'change')} of "${command}" in ${quotePath(used.cwd)}.`;
  if (!record) return [done];
  const them = used.count === 1 ? 'it' : 'them';
  const toDo = verb === 'undo' ? `bring ${them} back` : `take ${them} back again`;
  const purpose = hasOverwritten ? 'bring back what this overwrote' : toDo;
  const line = whatifLine(reversalOf(record), commitIdOf(record));
  return [done, `To ${purpose}: ${line}`, ...heldSpaceLines(record)];
}

async function takeBack(context: Context, verb: Reversal): Promise<number> {
  const { given, store, console, reporter } = context;
  const reference = referenceOf(context);
  const options = { ...reporter, ...commitManner(given) };
  if (given['dry-run']) {
    reportPreview(context, await previewReversal(store, verb, reference, options));
    return 0;
  }
  const reversed = await reverse(store, verb, reference, options);
  console.say(...describe(reversed));
  if (!given.json) return 0;
  const { used, record, hasOverwritten } = reversed;
  const result =
    verb === 'undo'
      ? { undone: commitIdOf(used), commit: hasOverwritten && record ? record.id : null }
      : { redone: commitIdOf(used) };
  console.print([JSON.stringify({ version: 1, ...result })]);
  return 0;
}

export const undo: Handler = (context) => takeBack(context, 'undo');

export const redo: Handler = async (context) => {
  const { given, store, console, reporter } = context;
  const [id] = context.operands;
  if (id !== undefined && !isId(id))
    throw usageError(
      'redo',
      `${quotePath(id)} is no commit's id`,
      programHint(exactArguments(), 'redo'),
    );
  if (given.name === undefined) return takeBack(context, 'redo');
  if (given.force || given['no-undo']) {
    throw usageError(
      'redo',
      'with --name nothing is committed, so --force and --no-undo do not apply',
      'Give them to "whatif commit".',
    );
  }
  const { redoAsSandbox } = await import('../../sandbox/past-commit.js');
  const sandbox = await redoAsSandbox(store, referenceOf(context), given.name, reporter);
  reportKept(context, sandbox);
  if (given.json) console.print([JSON.stringify({ version: 1, sandbox: sandbox.directory })]);
  return 0;
};
