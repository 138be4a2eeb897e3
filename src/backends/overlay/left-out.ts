// Spares a preview the comparison of files and whiteouts that have not changed since the last one.
import { childOf } from '../../base/paths.js';
import type { PathSet } from '../live-view.js';
import type { Layer, LayerNode } from '../scan/compare.js';

function dropBelow(directory: LayerNode, path: string, leftOut: PathSet): void {
  // There, an entry that is missing stands for a deletion.
  if (directory.opaque || !directory.children) return;
  directory.children = directory.children.filter((node) => {
    const nodePath = childOf(path, node.name);
    dropBelow(node, nodePath, leftOut);
    return node.children !== undefined || !leftOut.has(nodePath);
  });
}

/** A directory stays, since it may be a renamed one. It has been read without its entries. */
export function dropLeftOut(layers: readonly Layer[], leftOut: PathSet): void {
  for (const { root, path } of layers) dropBelow(root, path, leftOut);
}
