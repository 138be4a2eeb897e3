// Makes a variant of one of the sandbox's changes, with other content: some of its hunks, or a
// merge.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { WhatifError } from '../base/errors.js';
import { newId } from '../base/ids.js';
import { type ChangeSet, sourceOf, type WithAfter, without } from '../tree/model.js';
import { perform, statPath } from '../base/fs/batch.js';
import { setAttributes } from '../base/fs/operations.js';
import { isMine } from '../base/platform/user.js';
import { raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';

/**
 * Writes the content into `folder` of the set's directory. Owner and attributes are the change's.
 */
export async function withContent(
  set: Pick<ChangeSet, 'directory'>,
  folder: string,
  change: WithAfter,
  content: Buffer,
  mode = change.after.mode,
): Promise<WithAfter> {
  const source = join(folder, `derived-${newId()}`);
  const path = join(set.directory, source);
  await perform([
    ['copy', sourceOf(set, change), path],
    ...(change.borrowed ? setAttributes(path, change.borrowed, change.after) : []),
    ['chmod', path, 0o600],
  ]);
  writeFileSync(raw(path), content);
  await perform([['chmod', path, mode]]);
  const after = await statPath(path);
  if (!after)
    throw new WhatifError('FAILED', `${quotePath(path)} vanished while it was being written`);
  // Another user's file is written in place, and stays theirs.
  const owned = isMine(change.after)
    ? after
    : { ...after, uid: change.after.uid, gid: change.after.gid };
  return { ...without(change, 'marks', 'linkTo', 'movedFrom', 'borrowed'), source, after: owned };
}
