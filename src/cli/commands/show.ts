// `whatif show`: the whole review as text, with no question.
import { attempt } from '../../base/errors.js';
import { quotePath } from '../../base/text/quote.js';
import { formatAge } from '../../base/text/units.js';
import type { Subject } from '../../sandbox/report.js';
import { keptSandboxes } from '../../store/catalog.js';
import { commitIdOf, findRecord } from '../../store/log.js';
import type { UndoRecord } from '../../store/records.js';
import { partition } from '../../tree/select.js';
import type { Context, Handler } from '../context.js';
import type { Status } from '../exit.js';
import { commandText } from '../reports.js';
import { printWholeReview } from '../screen.js';
import { commitSubject, lookAt } from '../subject.js';
import { runningNote } from '../timeline.js';

const DONE = { commit: 'made', undo: 'undone', redo: 'redone' };

function headingOf(record: UndoRecord): string {
  const { kind, time, command, cwd } = record;
  const when = `${DONE[kind]} ${formatAge(Date.now() - time)} ago`;
  return `Commit ${commitIdOf(record)}, ${when}: "${commandText(command)}" in ${quotePath(cwd)}`;
}

/** With no operand, the commit that a bare undo would take back, unless a sandbox has more to say. */
function latestCommit({ operands, store, cwd }: Context): string | undefined {
  if (operands.length > 0) return undefined;
  const state = keptSandboxes(store).findLast((kept) => kept.state.cwd === cwd)?.state;
  if (state && (state.count > 0 || state.running)) return undefined;
  const record = attempt(() => findRecord(store, { latestFrom: cwd }));
  return record && record.time >= (state?.time ?? 0) ? record.id : undefined;
}

export const show: Handler = async (context) => {
  const { console, signals } = context;
  const choice = await context.filters();
  const own = await context.ownSandbox('to look');
  if (own) {
    // A review reads the host's files, which may be hidden from the command.
    await own.show('lines');
    return 0;
  }
  const print = async (subject: Subject): Promise<Status> => {
    if (subject.record) console.say(headingOf(subject.record));
    await printWholeReview(context, subject, partition(await subject.stream(), choice).chosen);
    if (subject.state.running) console.say(runningNote(subject.label));
    return signals.interrupt ?? 0;
  };
  const id = latestCommit(context);
  return id === undefined
    ? lookAt(context, undefined, print)
    : print(await commitSubject(context, id));
};
