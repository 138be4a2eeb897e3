// The files of new git commits as entries, so that the review shows them like any others.
import { type CommittedFile, statOfBlob } from '../explain/commits.js';
import { countChanged } from '../explain/diff/text.js';
import { VERDICTS } from '../explain/impact/rules.js';
import type { Change } from '../tree/model.js';
import type { ReviewEntry } from './entries.js';

function changeOf({ path, edit: { old, next } }: CommittedFile): Change {
  const [before, after] = [old && statOfBlob(old), next && statOfBlob(next)];
  if (before && after) return { path, kind: 'modified', before, after };
  return (after ? { path, kind: 'added', after } : { path, kind: 'deleted', before }) as Change;
}

export async function committedEntries(files: readonly CommittedFile[]): Promise<ReviewEntry[]> {
  const entries: ReviewEntry[] = [];
  for (const file of files) {
    const { rule, edit, texts } = file;
    entries.push({
      change: changeOf(file),
      deletion: undefined,
      assessment: rule ?? VERDICTS.harmless,
      isBookkeeping: false,
      commit: { id: edit.commit.id, lines: texts && (await countChanged(texts.old, texts.next)) },
    });
  }
  return entries;
}
