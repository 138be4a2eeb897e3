// What the fence on macOS has refused. Seatbelt tells only the system's log, where each record ends
// with the message of the rule that applied. The log is read as a stream, which begins and lags by an
// unknown time. So whatif has a write of its own refused, before and after the run, and waits for it.
import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { attempt } from '../../base/errors.js';
import type { RefusedEvent } from '../../base/helper/protocol.js';
import { newId } from '../../base/ids.js';
import { pollUntilEmpty } from './supervise.js';

export interface Programs {
  sandboxExec: string;
  log: string;
}

export interface LogRecord {
  program: string;
  isRefused: boolean;
  /** As a profile names it. */
  operation: string;
  /** A path, an address or a name. */
  subject: string;
}

const RECORD = /Sandbox: (.+?)\(\d+\) (deny\(\d+\)|allow) (\S+) ?([^]*)\n[^\n]*$/;
/** Runs its arguments, and ends them when whatif is gone, however that dies. */
const UNTIL_END_OF_INPUT = '"$@" & exec > /dev/null; read -r line; kill $!';
const PROBE_EVERY_MS = 250;
const MOST_PROBES = 20;

/** From a line of `log stream --style ndjson`, such as "Sandbox: sh(7) deny(1) file-write-data /a". */
export function parseRecord(line: string): LogRecord | undefined {
  const entry = attempt(() => JSON.parse(line) as { eventMessage?: unknown } | null);
  const match = typeof entry?.eventMessage === 'string' ? RECORD.exec(entry.eventMessage) : null;
  if (!match) return undefined;
  const [, program = '', verdict, operation = '', subject = ''] = match;
  return { program, isRefused: verdict !== 'allow', operation, subject };
}

const KINDS: Record<string, RefusedEvent['kind']> = {
  'file-write-create': 'added',
  'file-write-data': 'modified',
  'file-write-unlink': 'deleted',
};

export const kindOf = (operation: string): RefusedEvent['kind'] => KINDS[operation] ?? 'metadata';

export class SeatbeltLog {
  /** For the rules whose records are wanted. */
  readonly message = `whatif-${newId()}`;
  readonly #stream: ChildProcess;
  readonly #probes = new Set<string>();
  #hasEnded = false;
  #count = 0;

  /** `directory` is one of whatif's own. */
  constructor(
    private readonly programs: Programs,
    private readonly directory: string,
    onRecord: (record: LogRecord) => void,
  ) {
    const predicate = `eventMessage ENDSWITH "${this.message}"`;
    const words = [programs.log, 'stream', '--style', 'ndjson', '--predicate', predicate];
    const stream = spawn('/bin/sh', ['-c', UNTIL_END_OF_INPUT, 'sh', ...words], {
      stdio: ['pipe', 'pipe', 'ignore'],
      // So that it outlives a Ctrl-C.
      detached: true,
      cwd: '/',
    });
    const end = (): void => {
      this.#hasEnded = true;
    };
    stream.on('error', end).stdin.on('error', end);
    createInterface({ input: stream.stdout })
      .on('close', end)
      .on('line', (line) => {
        const record = parseRecord(line);
        if (record?.subject.startsWith(join(directory, this.message)))
          this.#probes.add(record.subject);
        else if (record) onRecord(record);
      });
    this.#stream = stream;
  }

  /** Waits until all that has been refused so far is read. False if the log does not show it. */
  async catchUp(): Promise<boolean> {
    const profile = `(version 1) (allow default) (deny file-write* (with message "${this.message}"))`;
    const sent: string[] = [];
    const isSeen = (): boolean => sent.some((path) => this.#probes.has(path));
    while (!isSeen() && !this.#hasEnded && sent.length < MOST_PROBES) {
      // The log leaves out a record that is the same as the last.
      const path = join(this.directory, `${this.message}-${this.#count++}`);
      sent.push(path);
      const words = ['-p', profile, '--', '/usr/bin/touch', path];
      // It is meant to fail.
      await new Promise((done) => execFile(this.programs.sandboxExec, words, done));
      await pollUntilEmpty(PROBE_EVERY_MS, () => (isSeen() || this.#hasEnded ? [] : sent));
    }
    return isSeen() && !this.#hasEnded;
  }

  close(): void {
    this.#stream.stdin?.end();
  }
}
