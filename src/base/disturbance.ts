// A disturbance is something that the bare command would have done, and that whatif refused or cut
// short without being asked to. sandbox/verdict.ts says what follows from one.

export const DISTURBANCE_CODES = [
  'refused-write',
  'refused-socket',
  'refused-peer',
  /** The command used a mount that the sandbox lacks. */
  'missing-mount',
  /** An entry of another owner or group could not be changed, or keep that owner. */
  'foreign-owner',
  /** Some other call on a file gave another result than on the host. */
  'file-call',
  'full-store',
  /** The command went ahead although the host holds a lock. */
  'held-lock',
  /** A file was moved to a place that ends with the run. */
  'private-place',
  'ended-process',
  'no-privilege',
  'network-failed',
  /** A new version is not what a real run would have left. */
  'wrong-result',
  /** An earlier run has failed halfway, and nothing has been done about that. */
  'failed-run',
  /** whatif could not find out what it had refused. */
  'unknown',
] as const;

export const ATTEMPTS = ['added', 'modified', 'replaced', 'deleted', 'metadata'] as const;

export interface Disturbance {
  code: (typeof DISTURBANCE_CODES)[number];
  /** A phrase that says what happened, and the way out. */
  text: string;
  path?: string | undefined;
  /** For a refused write, the kind of change that it would have been. */
  attempt?: (typeof ATTEMPTS)[number] | undefined;
  /** A value for --share that would prevent it, where that is safe to advise. */
  share?: string | undefined;
  /** Its run has left work in the sandbox, so it still counts after a later run. */
  lasts?: true | undefined;
}
