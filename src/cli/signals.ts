// Handles the signals that whatif gets. While the command runs, they are passed on to it. At other
// times they stop whatif's work at the next safe point.
import { ignoredSignals } from '../base/platform/ignored-signals.js';
import { isWindows } from '../base/platform/index.js';

const ENDING: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'];
const PASSED_ON: NodeJS.Signals[] = isWindows ? [] : ['SIGUSR1', 'SIGUSR2'];

// Ctrl-C goes to the command and to us, and we may hear of the command's end first.
const LATE_INTERRUPT_MS = 150;

export class Signals {
  /** The first signal that came while no command ran. */
  interrupt: NodeJS.Signals | undefined;
  /** Whether whatif was told to end, or lost its terminal, so that nobody is there to ask. */
  dismissed = false;
  readonly #controller = new AbortController();
  readonly #ignored = ignoredSignals();
  #recipient: ((name: NodeJS.Signals) => void) | undefined;
  #divertedUntil = 0;

  constructor() {
    for (const name of [...ENDING, ...PASSED_ON]) process.on(name, () => this.#receive(name));
  }

  /** Aborts when whatif is interrupted. */
  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  #receive(name: NodeJS.Signals): void {
    // The command may have a handler of its own for it.
    if (this.#ignored.includes(name)) return this.#recipient?.(name);
    this.dismissed ||= name === 'SIGTERM' || name === 'SIGHUP';
    if (this.#recipient) return this.#recipient(name);
    const wasForCommand = name === 'SIGINT' && Date.now() - this.#divertedUntil < LATE_INTERRUPT_MS;
    if (wasForCommand || !ENDING.includes(name)) return;
    this.interrupt ??= name;
    this.#controller.abort();
  }

  /** Hands signals to the recipient, until the function that this gives is called. */
  divert(recipient: (name: NodeJS.Signals) => void): () => void {
    this.#recipient = recipient;
    return () => {
      this.#recipient = undefined;
      // A signal that waits is heard before this, however long the work until then takes.
      this.#divertedUntil = Infinity;
      setImmediate(() => (this.#divertedUntil = Date.now()));
    };
  }
}
