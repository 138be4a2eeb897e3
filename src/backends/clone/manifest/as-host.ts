// Lets manifests stand in for the host in a comparison, so that nothing that happened on the host
// during the run is taken for the command's work.
import { isWithin, nameOf } from '../../../base/paths.js';
import { forEachYielding } from '../../../base/progress.js';
import type { Comparison } from '../../scan/compare.js';
import type { CloneManifest } from './manifest.js';

export function asHost(manifests: readonly CloneManifest[]): Required<Comparison>['host'] {
  const manifestOf = (path: string): CloneManifest | undefined =>
    manifests.find(({ scope }) => isWithin(path, scope));

  return {
    statEach(items, pathOf, receive) {
      return forEachYielding(items, (item, index) => {
        const path = pathOf(item);
        receive(item, manifestOf(path)?.at(path)?.host, index);
      });
    },
    walk(tops, { depth: deepest = Infinity, skip = [] }, visit) {
      const skipped = new Set(skip);
      return forEachYielding(tops, (start, top) => {
        for (const { entry, path, depth } of manifestOf(start)?.entries(start, skipped) ?? []) {
          if (entry.host && depth <= deepest)
            visit({ path, name: nameOf(path), depth, stat: entry.host, hints: undefined, top });
        }
      });
    },
  };
}
