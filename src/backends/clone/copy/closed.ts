// The copy of another user's entry is ours, so its owner's bits decide what we may do with it. A
// copy is closed if the original's allow more than we may. Where nothing else refuses that, it goes
// without those bits. Behind a guard it has them, since `cp` and `tar` pass a mode on, and the
// guard refuses: see native/fence/closed.c.
import * as v from 'valibot';
import { ctimeMs, type Stat } from '../../../base/fs/stat.js';
import { modeOfCopy } from '../../../tree/stand-in.js';
import type { CloneManifest } from '../manifest.js';

const OWNER_WRITES_AND_RUNS = 0o300;
/** From the owner's bits to W_OK and X_OK. */
const TO_ACCESS = 6;

export const CLOSED_COPIES = v.object({
  isGuarded: v.boolean(),
  /** Each host path, with the owner's bits that are not for us. */
  denied: v.array(v.tuple([v.string(), v.number()])),
});

export type StoredClosedCopies = v.InferOutput<typeof CLOSED_COPIES>;

export class ClosedCopies {
  readonly #denied: Map<string, number>;

  /** `kept` are those of a clone that is used again. */
  constructor(
    private readonly isGuarded = false,
    kept?: StoredClosedCopies,
  ) {
    this.#denied = new Map(kept?.denied);
  }

  /** The mode to give the copy that is about to be made at `path`, of the host's entry at `origin`. */
  modeFor(path: string, origin: string, original: Stat): number {
    const mode = modeOfCopy(origin, original);
    const denied = original.type === 'symlink' ? 0 : original.mode & ~mode & OWNER_WRITES_AND_RUNS;
    if (denied) this.#denied.set(path, denied);
    return this.isGuarded ? mode | denied : mode;
  }

  forget(path: string): void {
    this.#denied.delete(path);
  }

  /** Call when the copies have been recorded. */
  finish(manifest: CloneManifest): StoredClosedCopies {
    const denied = [...this.#denied].filter(([path]) => manifest.at(path).copied);
    return { isGuarded: this.isGuarded, denied };
  }
}

/** Whether a kept clone's copies have the modes that this run would give them. */
export const suits = (kept: StoredClosedCopies, isGuarded: boolean): boolean =>
  kept.isGuarded === isGuarded || kept.denied.length === 0;

export function closedForGuard(manifest: CloneManifest, closed: StoredClosedCopies): string[] {
  return (closed.isGuarded ? closed.denied : []).flatMap(([path, bits]) => {
    const { copied } = manifest.at(path);
    return copied ? `${copied.ino}:${Math.floor(ctimeMs(copied))}:${bits >> TO_ACCESS}` : [];
  });
}
