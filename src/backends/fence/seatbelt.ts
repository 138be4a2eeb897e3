// The fence on macOS: sandbox-exec with a profile (seatbelt-profile.ts), and the system's log for what
// that has refused (seatbelt-log.ts).
import { execFile } from 'node:child_process';
import { lstatSync } from 'node:fs';
import { promisify } from 'node:util';
import type { Disturbance } from '../../base/disturbance.js';
import { attempt } from '../../base/errors.js';
import { entriesOf } from '../../base/fs/names.js';
import { isWithin, isWithinAny, parentOf } from '../../base/paths.js';
import { uid } from '../../base/platform/user.js';
import { raw } from '../../base/text/bytes.js';
import { visible } from '../../base/text/quote.js';
import type { Bounds, Command, Running } from '../backend.js';
import type { Protection } from './fence.js';
import { PlainFence } from './plain.js';
import { kindOf, type LogRecord, type Programs, SeatbeltLog } from './seatbelt-log.js';
import { parseListeningPorts, seatbeltOptions, TMP } from './seatbelt-profile.js';

const PROGRAMS = {
  sandboxExec: '/usr/bin/sandbox-exec',
  log: '/usr/bin/log',
  netstat: '/usr/sbin/netstat',
};
type AllPrograms = Programs & { netstat: string };

/** Each takes a rule. With more, /tmp stays closed. */
const MOST_IN_TMP = 500;

const LOG_UNREAD: Disturbance = {
  code: 'unknown',
  text:
    'whatif could not read from the system log whether its fence has refused anything: ' +
    '"log stream" takes an administrator',
};

export class Seatbelt extends PlainFence {
  override readonly tellsRefusals = true;
  #log: SeatbeltLog | undefined;
  #inTmp: string[] | undefined;
  #isRead = false;

  constructor(
    protection: Protection,
    private readonly programs: AllPrograms = PROGRAMS,
  ) {
    super(protection);
  }

  protected override async wrap(
    words: readonly string[],
    command: Command,
    bounds: Bounds,
  ): Promise<readonly string[]> {
    const log = new SeatbeltLog(this.programs, bounds.run, (record) => this.#take(record, command));
    this.#log = log;
    const [{ stdout }, isRead] = await Promise.all([
      promisify(execFile)(this.programs.netstat, ['-anW'], { maxBuffer: 2 ** 28 }),
      log.catchUp(),
    ]);
    this.#isRead = isRead;
    const inTmp = entriesOf(TMP).map(({ path }) => path);
    // Without the log, nothing would say what to remove.
    const opensTmp = isRead && inTmp.length <= MOST_IN_TMP && !isWithinAny(TMP, bounds.precious);
    this.#inTmp = opensTmp ? inTmp : undefined;
    const around = {
      takenPorts: parseListeningPorts(stdout),
      inTmp: this.#inTmp,
      message: log.message,
    };
    return [this.programs.sandboxExec, ...seatbeltOptions(bounds, around), '--', ...words];
  }

  override async launch(command: Command, bounds: Bounds): Promise<Omit<Running, 'watched'>> {
    const running = await super.launch(command, bounds);
    const ended = running.ended.then(async (ending) => {
      if (this.#log && !(this.#isRead && (await this.#log.catchUp()))) this.#keep(LOG_UNREAD);
      return ending;
    });
    return { ...running, ended };
  }

  override close(): void {
    this.#log?.close();
    super.close();
  }

  #keep(disturbance: Disturbance): void {
    if (!this.disturbances.some(({ text }) => text === disturbance.text))
      this.disturbances.push(disturbance);
  }

  #noteScratch(path: string): void {
    const isNew = parentOf(path) === TMP && this.#inTmp?.includes(path) === false;
    const isOurs = isNew && (attempt(() => lstatSync(raw(path)).uid) ?? uid) === uid;
    if (isOurs && !this.scratch.includes(path)) this.scratch.push(path);
  }

  #take({ program, isRefused, operation, subject }: LogRecord, { onObstacle }: Command): void {
    const noReply = (): void => {};
    if (!isRefused) {
      if (operation === 'file-write-create') this.#noteScratch(subject);
    } else if (operation.startsWith('file-write')) {
      // The system's libraries try some devices in every process.
      if (!isWithin(subject, '/dev'))
        onObstacle?.(
          { event: 'refused', program, path: subject, kind: kindOf(operation) },
          noReply,
        );
    } else if (operation !== 'network-outbound') {
      const text = `${visible(program)} was refused ${visible(`${operation} ${subject}`.trim())}, which the system would have done for real: run that step without whatif`;
      this.#keep({ code: 'refused-write', text });
    } else if (subject.startsWith('/')) {
      onObstacle?.({ event: 'unreached', path: subject }, noReply);
    } else {
      const port = /:(\d+)$/.exec(subject)?.[1] ?? 'PORT';
      const text = `the command was refused a connection to ${visible(subject)}: --share HOST:${port} lets it through for real`;
      this.#keep({ code: 'refused-peer', text });
    }
  }
}

/** It fails if whatif is in a sandbox already, or if this macOS does not understand the profile. */
export async function trySeatbelt(): Promise<Protection> {
  const bounds = { run: '/var/empty', writable: ['/var/empty'], precious: ['/usr'] };
  const options = seatbeltOptions(bounds, { takenPorts: [1], inTmp: [TMP], message: 'trial' });
  try {
    await promisify(execFile)(PROGRAMS.sandboxExec, [...options, '--', '/usr/bin/true']);
    return { level: 'full', mechanism: 'sandbox-exec' };
  } catch (error) {
    const complaint = /^sandbox-exec: (.*)/m.exec(String(error))?.[1];
    return {
      level: 'none',
      mechanism: 'none',
      gap: `sandbox-exec ${complaint ? `refuses to work (${complaint})` : 'cannot be run'}`,
      fix: 'Run whatif outside any other sandbox.',
    };
  }
}
