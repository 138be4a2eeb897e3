// Hands out slots: free paths where versions wait during a commit.
import { constants } from 'node:fs';
import { sep } from 'node:path';
import { ancestorsOf, childOf } from '../../base/paths.js';
import { isDirectory } from '../../base/fs/stat.js';
import { denialAtAnyDepth } from '../preflight/access.js';
import type { Plan } from './model.js';

// Small directories are quicker to move into, and can be emptied side by side.
const BUCKET_SIZE = 64;

export class Slots {
  readonly #homeVolume: string;
  /** The bucket that is being filled, in the store and in each staging directory. */
  readonly #current = new Map<string, { path: string; count: number }>();
  #siblings = 0;

  /** `isLeaving` says whether a host directory is moved or removed by the commit. */
  constructor(
    private readonly plan: Plan,
    private readonly id: string,
    private readonly isLeaving: (directory: string) => boolean,
  ) {
    this.#homeVolume = plan.site.volumeOf(plan.oldVersions);
  }

  inStore(): string {
    return this.#next(this.plan.oldVersions);
  }

  /** In the host directory itself, for what may be renamed there and not be moved to another. */
  in(directory: string): string {
    this.#siblings += 1;
    return childOf(directory, `.whatif-${this.id}-${this.#siblings}`);
  }

  /** One rename away from a host directory. */
  near(directory: string): string {
    const volume = this.plan.site.volumeOf(directory);
    if (volume === this.#homeVolume) return this.inStore();
    const staging = this.plan.staging.get(volume) ?? this.#placeStaging(directory, volume);
    this.plan.staging.set(volume, staging);
    return this.#next(staging);
  }

  #placeStaging(directory: string, volume: string): string {
    const { site, problems } = this.plan;
    const isFit = (path: string): boolean =>
      site.volumeOf(path) === volume &&
      isDirectory(site.directories.get(path)) &&
      !this.isLeaving(path) &&
      denialAtAnyDepth(path, constants.W_OK | constants.X_OK) === undefined;
    const parent = [directory, ...ancestorsOf(directory)].find(isFit);
    if (parent === undefined && problems.length === 0) {
      problems.push({
        path: directory,
        reason: 'no directory on its filesystem can be written to',
      });
    }
    return childOf(parent ?? directory, `.whatif-${this.id}`);
  }

  #next(place: string): string {
    let bucket = this.#current.get(place);
    if (!bucket || bucket.count === BUCKET_SIZE) {
      bucket = { path: childOf(place, String(this.plan.buckets.length)), count: 0 };
      this.#current.set(place, bucket);
      this.plan.buckets.push(bucket.path);
    }
    // `join` makes one flat string, which takes less memory than a concatenation.
    const slot = [bucket.path, bucket.count].join(sep);
    bucket.count += 1;
    return slot;
  }
}
