// The commit that a sandbox stands on. The host's refs have no say in it, since they may have moved:
// it comes from the files that the sandbox wrote, and else from what it saw when it began.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { WhatifError } from '../../base/errors.js';
import { raw } from '../../base/text/bytes.js';
import { bringsVersion } from '../../tree/model.js';
import { readWhole } from '../../tree/version.js';
import {
  type FileReader,
  headIn,
  isId,
  looseRef,
  packedRefs,
  tableRefs,
  targetOf,
} from '../ref-files.js';
import type { Repository } from '../repository.js';
import { headFrom, readRef, type SeenHead } from '../start.js';
import type { Bench } from './bench.js';

/** Reads only what the sandbox wrote. */
const writtenIn =
  (repository: Repository): FileReader =>
  (name) => {
    const change = repository.changes.get(name);
    const isWritten = change && bringsVersion(change) && change.after.type === 'file';
    const file = isWritten && repository.fileOf(name, 'next');
    return file ? readWhole({ file }) : undefined;
  };

/** The refs in the files that the sandbox wrote, by their full names. */
export function writtenRefs(common: Repository, seen: SeenHead): Map<string, string | undefined> {
  const read = writtenIn(common);
  const refs = new Map([...tableRefs(read)].reverse());
  for (const [name, id] of packedRefs(read)) {
    const known = name === seen.ref ? seen.isLoose : undefined;
    const wasLoose = known ?? existsSync(raw(join(common.directory, name)));
    // A file of its own goes before what is packed.
    if (!wasLoose || common.changes.get(name)?.kind === 'deleted') refs.set(name, id);
  }
  for (const name of common.changes.keys()) {
    const value = /^refs\/.*(?<!\.lock)$/.test(name) ? looseRef(read, name) : undefined;
    if (value !== undefined) refs.set(name, value);
  }
  return refs;
}

/** For a submodule, or a sandbox that has no note of it. The reflog only knows the second. */
export async function recallHead({ host, frozen, work: { time } }: Bench): Promise<SeenHead> {
  const known = frozen && headFrom(writtenIn(frozen.own), writtenIn(frozen.common), time);
  if (known) return known;
  const ref = await host.git.ask(['symbolic-ref', '--quiet', 'HEAD']);
  return { time, ref, id: await host.valueAt('HEAD', time) };
}

/** What `headOf` gives if the sandbox has left HEAD where it was. */
export const UNMOVED = 'unmoved';

/** Undefined on a branch with no commit yet. */
export async function headOf(
  { host, own, frozen }: Bench,
  written: ReadonlyMap<string, string | undefined>,
  seen: SeenHead,
): Promise<string | undefined> {
  const read = writtenIn(own);
  const head = headIn(read);
  const ref = head === undefined ? seen.ref : targetOf(head);
  let id = ref === undefined ? head : written.get(ref);
  // It may have committed on another branch than it began on, if the host switched meanwhile.
  const logged = /^\w+ (\w+) /.exec(looseRef(read, 'logs/HEAD')?.split('\n').at(-1) ?? '')?.[1];
  if (id === undefined && ref === seen.ref) id = logged ?? UNMOVED;
  else if (id === undefined && ref?.startsWith('refs/')) {
    // It has switched to a branch of the host's, and left that as it was.
    const onHost = frozen
      ? readRef(writtenIn(frozen.common), ref).id
      : await host.valueAt(ref, seen.time);
    id = onHost && (logged ?? onHost);
  }
  if (id === undefined || id === UNMOVED || isId(id)) return id;
  throw new WhatifError('FAILED', "the sandbox's HEAD names no commit", {
    hint: 'Mend it with git in the sandbox, or commit without --branch.',
  });
}
