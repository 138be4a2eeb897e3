// Lists a root that is copied within a budget, with host links in place of what is left out.
import { join } from 'node:path';
import { shortHash } from '../../../base/ids.js';
import type { Stat } from '../../../base/fs/stat.js';
import { isMine, mayRead } from '../../../base/platform/user.js';
import type { Listing } from '../../../tree/listing.js';
import { targetOnHost } from '../host-links.js';
import type { PathPair } from '../relocate/path-map.js';
import { BUDGET, chooseLeftOut } from './budget.js';
import type { HomePlaces } from './home-places.js';
import { freeSpaceIn, type TreeSize } from './limits.js';
import { listHost, type ListingRequest, Overgrown } from './list-host.js';
import { statsOf } from './tally.js';

export interface Part {
  places: HomePlaces;
  /** See `BudgetRequest`. */
  needed: ReadonlySet<string>;
  /**
   * Only where nothing can be copied once the command runs. A cache that is left out then leads to
   * an empty directory in this one, since its tool would fail on one that it cannot write to.
   */
  privateCaches?: string | undefined;
}

/** The rest of the free space is for the project, and for what the command writes. */
const PART_OF_FREE_SPACE = 1 / 4;

/** A copy of a socket has no server, and the user must see that a file is closed to them. */
export function cannotBeCopied(path: string, stat: Stat): boolean {
  if (stat.type === 'socket' || stat.type === 'device') return true;
  const isOpen = stat.type === 'symlink' || (isMine(stat) && (stat.mode & 0o400) !== 0);
  return !isOpen && !mayRead(path);
}

export async function listPart(
  request: ListingRequest,
  { places, needed, privateCaches }: Part,
): Promise<{ host: Listing; size: TreeSize; caches: PathPair[] }> {
  const { scope, excluded, inner = [], runDirectory, previous } = request;
  const free = freeSpaceIn(runDirectory);
  const room = (key: keyof TreeSize): number =>
    Math.min(BUDGET[key], (free[key] + (previous?.size[key] ?? 0)) * PART_OF_FREE_SPACE);
  const budget = { entries: room('entries'), bytes: room('bytes') };
  const apart = [...excluded, ...inner];

  const list = async (trusted: Listing | undefined): ReturnType<typeof listPart> => {
    const choice = chooseLeftOut({ scope, places, budget, needed, apart, previous: trusted });
    const targets = new Map([...choice.leftOut].map((path) => [path, targetOnHost(path)]));
    const caches: PathPair[] = [];
    for (const onHost of choice.leftOut) {
      if (!privateCaches || !places.isRefilled(onHost) || !statsOf(onHost)?.isDirectory()) continue;
      const inRun = join(privateCaches, shortHash(onHost));
      targets.set(onHost, inRun);
      caches.push({ inRun, onHost });
    }
    const mustLink = (path: string, stat: Stat): boolean =>
      !needed.has(path) && cannotBeCopied(path, stat);
    const most = trusted && {
      entries: choice.size.entries + budget.entries,
      bytes: choice.size.bytes + budget.bytes,
    };
    return { ...(await listHost({ ...request, links: { targets, mustLink }, most })), caches };
  };

  return list(previous?.host).catch((error: unknown) => {
    if (error instanceof Overgrown) return list(undefined);
    throw error;
  });
}
