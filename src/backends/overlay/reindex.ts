// Puts the host files that earlier runs have moved, linked or changed back into the index of root's
// overlays. So their other names, wherever those are, show the same file again. overlayfs takes the
// index of a layer that it has used before, and this is how it would have left it: see "Hard links"
// and "index" in the kernel's overlayfs.rst, and `struct ovl_fb`.
import { askEach, perform, statAll } from '../../base/fs/batch.js';
import type { Operation } from '../../base/fs/operations.js';
import { type LayerTarget, placeInLayer } from './layers.js';
import type { KeptFile } from './replay.js';

const hexOf = (text: string): string => Buffer.from(text).toString('hex');

/** Call when the overlays are mounted, and nothing has looked at the files yet. */
export async function reindex(files: readonly KeptFile[], target: LayerTarget): Promise<void> {
  const layerOf = ({ host }: KeptFile): string => placeInLayer(target, target.layers.rootOf(host));
  const indexOf = (file: KeptFile): string => `${layerOf(file)}.work/index`;
  const indexes = await statAll(new Set(files.map(indexOf)));
  const operations: Operation[] = [];
  await askEach(
    files.filter((file) => indexes.has(indexOf(file))),
    (file) => ['indexname', file.host, layerOf(file)],
    (file, name) => {
      // An errno: the host has removed the file just now. The scan still knows the copy.
      if (typeof name !== 'string') return;
      const copy = placeInLayer(target, file.paths[0]);
      const gained = file.paths.length - file.namesTaken;
      operations.push(
        ['setxattr', copy, `${target.marks}origin`, name],
        ['setxattr', copy, `${target.marks}nlink`, hexOf(`L${gained < 0 ? '' : '+'}${gained}`)],
        ['link', copy, `${indexOf(file)}/${name}`],
      );
    },
  );
  await perform(operations);
}
