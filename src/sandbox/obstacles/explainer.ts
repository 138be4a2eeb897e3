// Turns the obstacles of one run into disturbances and notes. Those of a command that goes on are
// also told at once.
import { constants } from 'node:os';
import type { Job, Obstacle, Reply } from '../../backends/backend.js';
import type { Prepared } from '../../backends/interface.js';
import type { Connection } from '../../base/access.js';
import { describe } from '../../base/errors.js';
import type { PeerEvent, RefusedEvent } from '../../base/helper/protocol.js';
import { becomesRoot } from '../../base/platform/user.js';
import { nameOf } from '../../base/paths.js';
import { isTerminalFree } from '../../base/terminal/sharing.js';
import { quotePath, shellWord, visible } from '../../base/text/quote.js';
import { isInStore, nameIn } from '../../store/catalog.js';
import { listed } from '../../base/text/units.js';
import { Peers, type RefusedPeer } from '../network/peers.js';
import { explainDifference, explainUnprivileged } from './differences.js';
import type { Explained, Explanation, Unneeded } from './model.js';
import { explainLocks, type LockAttempt } from './locks.js';
import { explainPeer, explainSocket } from './sockets.js';
import { explainNested, explainWrite } from './writes.js';

/** A command that ends sooner has its notes shown only once, after its own output. */
const TELL_AFTER_MS = 1500;
const MOST_TOLD = 10;
const MOST_SERVERS_NAMED = 5;

function noteUnneeded(servers: readonly string[]): string[] {
  if (servers.length === 0) return [];
  const list = listed(servers, MOST_SERVERS_NAMED, String);
  return [`the command was refused a connection to ${list}, and did without`];
}

const MOVES_BY_COPY =
  '. Without root, a file is copied there even to be moved: sudo whatif needs no copy for that, ' +
  'nor does --frozen once it has its own of the project';

export class Explainer {
  /** By their text. */
  readonly #found = new Map<string, Exclude<Explanation, Unneeded>>();
  readonly #unneeded = new Set<string>();
  readonly #timers: NodeJS.Timeout[] = [];
  /** The files that the command has locked, and how many of them were checked on the host. */
  readonly #locks: LockAttempt[] = [];
  #checkedLocks = 0;
  readonly #refusedWrites: RefusedEvent[] = [];
  #loadedPeers: Peers | undefined;
  #refusedElevation: string | undefined;
  #work = Promise.resolve();

  constructor(private readonly job: Job) {}

  get #peers(): Peers {
    this.#loadedPeers ??= new Peers(this.job.controls, this.job.command.environment);
    return this.#loadedPeers;
  }

  add(obstacle: Obstacle, reply: Reply): void {
    switch (obstacle.event) {
      case 'peer':
        return this.#answer(obstacle, reply);
      case 'reached':
        return this.#peers.noteReached(obstacle);
      case 'query':
        return this.#peers.noteQuery(obstacle.hex);
      case 'unreached':
        return this.#queue(() => explainSocket(obstacle.path, this.job));
      case 'refused':
        return void this.#refusedWrites.push(obstacle);
      case 'locking':
        this.#locks.push(obstacle);
        return this.#queue(() => this.#checkLocks());
      case 'difference':
        return this.#keep(explainDifference(obstacle));
      case 'unprivileged':
        if (becomesRoot(obstacle.path)) this.#refusedElevation ??= obstacle.path;
        return this.#queue(() => explainUnprivileged(obstacle.path));
      case 'nested':
        return this.#keep(explainNested(obstacle.path));
      // The clone backend takes these itself.
      case 'original':
      case 'walks':
      case 'left-out':
        return;
      case 'full':
        return this.#keep({
          code: 'full-store',
          text:
            `the disk of ${quotePath(this.job.directory)} filled up, so files may be cut short: ` +
            'free some space, or set WHATIF_HOME to a place that has more' +
            (obstacle.movesByCopy ? MOVES_BY_COPY : ''),
        });
    }
  }

  async finish(prepared: Prepared): Promise<Explained> {
    // The host may have taken a lock since the command first did.
    this.#queue(() => {
      this.#checkedLocks = 0;
      return this.#checkLocks();
    });
    this.#queue(() =>
      this.#refusedWrites.flatMap((each) => explainWrite(each, this.job, prepared)),
    );
    let connections: Connection[] = [];
    this.#queue(async () => {
      connections = (await this.#loadedPeers?.finish()) ?? [];
      return [];
    });
    await this.#work;
    for (const timer of this.#timers) clearTimeout(timer);
    const found = [...this.#found.values()];
    return {
      notes: [
        ...found.filter((each) => typeof each === 'string'),
        ...noteUnneeded([...this.#unneeded]),
      ],
      disturbances: found.filter((each) => typeof each !== 'string'),
      connections,
      refusedElevation: this.#refusedElevation,
    };
  }

  /** The command waits for this, and not for the explanation. */
  #answer(peer: PeerEvent, reply: Reply): void {
    const explain = (refused: Promise<RefusedPeer>): void =>
      this.#queue(async () => [explainPeer(await refused)]);
    const judged = this.#peers.judge(peer, explain);
    judged.then(
      (errno) => reply({ errno }),
      (error: unknown) => {
        this.#keepFailure(error);
        reply({ errno: constants.errno.ECONNREFUSED });
      },
    );
  }

  /** All that have come since the last check, in one batch. */
  #checkLocks(): Promise<Explanation[]> {
    const fresh = this.#locks.slice(this.#checkedLocks);
    this.#checkedLocks = this.#locks.length;
    return explainLocks(fresh, this.job);
  }

  #queue(explain: () => Explanation[] | Promise<Explanation[]>): void {
    this.#work = this.#work.then(explain).then(
      (found) => found.forEach((each) => this.#keep(each)),
      (error: unknown) => this.#keepFailure(error),
    );
  }

  /** A failure to explain must neither cost the run its changes, nor let it pass for a clean one. */
  #keepFailure(error: unknown): void {
    const text = `what the sandbox refused could not be looked into: ${describe(error)}`;
    this.#keep({ code: 'unknown', text });
  }

  #keep(explanation: Explanation): void {
    if (typeof explanation === 'object' && 'server' in explanation)
      return void this.#unneeded.add(explanation.server);
    const text = typeof explanation === 'string' ? explanation : explanation.text;
    if (this.#found.has(text)) return;
    this.#found.set(text, explanation);
    if (this.job.command.stdio[2] !== 2 || this.#timers.length === MOST_TOLD) return;
    const tell = (): void => {
      if (isTerminalFree()) this.job.reporter.notice?.(text + this.#wayInNow(explanation));
    };
    this.#timers.push(setTimeout(tell, TELL_AFTER_MS).unref());
  }

  /** While the command runs, a peer can be let through with no restart. */
  #wayInNow(explanation: Exclude<Explanation, Unneeded>): string {
    if (typeof explanation === 'string' || explanation.code !== 'refused-peer') return '';
    const { store, directory } = this.job;
    const sandbox = isInStore(store, directory) ? nameIn(nameOf(directory)) : directory;
    const words = explanation.share && [sandbox, explanation.share].map(shellWord).join(' ');
    return words ? `; or now, in another terminal: whatif allow ${visible(words)}` : '';
  }
}
