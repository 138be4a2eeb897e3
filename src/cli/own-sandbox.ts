// For a whatif that a command in a sandbox has started: that sandbox, as far as it can be reached
// from inside. It can be looked at, checkpointed and rewound, and no more.
import { isatty } from 'node:tty';
import { attempt, WhatifError } from '../base/errors.js';
import type { Rewound } from '../sandbox/checkpoints/kept.js';
import { ask, type Endpoint, NotListening } from '../sandbox/running/client.js';
import type { Description, Request, Results, ShowRequest } from '../sandbox/running/protocol.js';
import { writeAll } from '../base/platform/output.js';
import { keptSandboxes } from '../store/catalog.js';
import { listRecords } from '../store/records.js';
import { paletteFor } from '../base/terminal/colour.js';
import type { Reporter } from '../base/progress.js';
import type { Store } from '../store/home.js';
import type { Invocation } from './parse.js';

const PATIENCE_MS = 5000;

/** What it needs of a subcommand's Context. */
interface Caller extends Pick<Invocation, 'given' | 'operands'> {
  readonly cwd: string;
  readonly reporter: Reporter;
  readonly store: Store;
}

export class OwnSandbox {
  /** Inside, it needs no name. */
  readonly label = '';

  constructor(
    private readonly context: Caller,
    private readonly socket: string,
  ) {}

  async #ask<R extends Request>(request: R): Promise<Results[R['verb']]> {
    const deadline = Date.now() + PATIENCE_MS;
    const endpoint: Endpoint = { socket: this.socket, mayAppear: () => Date.now() < deadline };
    const output = (bytes: Buffer): void => void writeAll(1, bytes);
    try {
      return await ask(endpoint, request, { ...this.context.reporter, output });
    } catch (error) {
      if (!(error instanceof NotListening)) throw error;
      const hint = `Has a command removed ${this.socket}? From outside, name the sandbox.`;
      throw new WhatifError('FAILED', error.message, { hint });
    }
  }

  describe = (): Promise<Description> => this.#ask({ verb: 'describe' });
  checkpoint = (text: string): Promise<number> => this.#ask({ verb: 'checkpoint', text });
  rewind = (to?: number): Promise<Rewound> => this.#ask({ verb: 'rewind', to });

  /** Prints the changes, and gives how many those are. */
  show(form: ShowRequest['form'], since?: number, paths?: string[]): Promise<number> {
    const { given, cwd } = this.context;
    const { include, exclude, only, ignore } = given;
    // A file's content must stay text on a terminal, with colours or without.
    const isColoured = isatty(1) || paletteFor(given.color, 1).enabled;
    const filters = { include, exclude, only, ignore };
    return this.#ask({ verb: 'show', form, isColoured, since, filters, paths, cwd });
  }
}

/** whatif can run in a sandbox too. Its store is then one within that sandbox. */
function hasInnerWork(context: Caller): boolean {
  const store = attempt(() => context.store);
  return store !== undefined && keptSandboxes(store).length + listRecords(store).length > 0;
}

/** Undefined if the command line means another sandbox. */
export async function ownSandboxIfMeant(
  context: Caller,
  socket: string,
  purpose: 'to change' | 'to look',
): Promise<OwnSandbox | undefined> {
  const own = new OwnSandbox(context, socket);
  const [reference] = context.operands;
  if (reference === undefined)
    return purpose === 'to look' && hasInnerWork(context) ? undefined : own;
  const { id, label, directory } = await own.describe();
  return [id, label, directory].includes(reference) ? own : undefined;
}
