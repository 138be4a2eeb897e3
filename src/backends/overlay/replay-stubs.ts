// Gives a later run the borrowed versions of earlier ones as stubs again, so that it copies no data
// either. They are made as overlayfs would have left them: see "Metadata only copy up" in the
// kernel's overlayfs.rst.
import { closeSync, ftruncateSync, openSync } from 'node:fs';
import { askEach, perform } from '../../base/fs/batch.js';
import { withShortPath } from '../../base/fs/long-paths.js';
import type { Operation } from '../../base/fs/operations.js';
import { isHardLinked } from '../../base/fs/stat.js';
import { rebase } from '../../base/paths.js';
import { encode } from '../../base/text/bytes.js';
import { type Borrowing, hasOriginal, isBorrowing } from '../../tree/model.js';
import { indexOf } from '../../tree/stream.js';
import { type LayerTarget, placeInLayer } from './layers.js';
import { fillingOf } from './stubs.js';

/**
 * By path, the versions that can be stubs. overlayfs knows a file by its original, so nothing else
 * may show that: it has one name, and the stub covers that or was moved from there.
 */
async function chooseStubs(target: LayerTarget): Promise<Map<string, Borrowing>> {
  const { layers, earlier } = target;
  const index = indexOf(earlier.changes);
  const linked = new Set(index.map(({ linkTo }) => linkTo));
  const fit = index.filter(isBorrowing).filter((change) => {
    const { path, kind, source, movedFrom, after, borrowed } = change;
    if (isHardLinked(after) || isHardLinked(borrowed) || linked.has(source)) return false;
    const isOnlyView = kind === 'metadata' || movedFrom === source;
    return isOnlyView && layers.rootOf(source) === layers.rootOf(path) && hasOriginal(change);
  });
  const stubs = new Map<string, Borrowing>();
  // A new stub has the flags of chattr that it inherits.
  await askEach(
    fit,
    ({ source }) => ['sameflags', source, earlier.directory],
    (change, isSame) => isSame !== false && stubs.set(change.path, change),
  );
  return stubs;
}

/** Makes the file, and gives the operations that mark it. Its attributes are still to be set. */
function plantStub(target: LayerTarget, { path, source, after }: Borrowing): Operation[] {
  const file = placeInLayer(target, path);
  const fd = withShortPath(file, (short) => openSync(short, 'w', 0o600));
  try {
    ftruncateSync(fd, after.size);
  } finally {
    closeSync(fd);
  }
  const redirect = encode(rebase(source, target.layers.rootOf(path), '/')).toString('hex');
  return [
    ['setxattr', file, `${target.marks}metacopy`, ''],
    ['setxattr', file, `${target.marks}redirect`, redirect],
  ];
}

export interface ReplayedStubs {
  /** Undefined if the version at this path cannot be a stub. */
  plant: (path: string) => Operation[] | undefined;
  /** For overlays that turn out to have no metacopy. Call before anything looks at the files. */
  fill: () => Promise<void>;
}

export async function replayStubs(target: LayerTarget): Promise<ReplayedStubs> {
  const stubs = await chooseStubs(target);
  const filling = ({ path, source, after }: Borrowing): Operation[] =>
    fillingOf({ file: placeInLayer(target, path), origin: source, stat: after });
  return {
    plant(path) {
      const change = stubs.get(path);
      return change && plantStub(target, change);
    },
    fill: () => perform([...stubs.values()].flatMap(filling)),
  };
}
