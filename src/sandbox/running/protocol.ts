// What the whatif that runs a sandbox is asked, and what it answers: one JSON value a line, and one
// request a connection. It listens on two sockets. The outer one lies in the store, which only its
// owner can enter. The inner one is the command's, and takes only the requests of `INNER_REQUESTS`.
import * as v from 'valibot';
import type { Ticket } from '../../backends/live-view.js';
import type { AccessRecord } from '../../base/access.js';
import type { ErrorCode, Problem } from '../../base/errors.js';
import type { Filters } from '../../tree/filters.js';
import type { Rewound } from '../checkpoints/kept.js';
import type { AssistReply, HelperEvent } from '../../base/helper/protocol.js';
import type { Timeline } from '../../store/timeline.js';
import type { Processes } from '../../backends/family.js';

/** The outer socket's name, in the run's directory. */
export const OUTER_SOCKET = 'socket';

export interface ShowRequest {
  verb: 'show';
  form: 'lines' | 'json' | 'paths' | 'diff';
  isColoured: boolean;
  since?: number | undefined;
  filters: Filters;
  paths?: string[] | undefined;
  /** As the command has it. */
  cwd: string;
}

export type Request =
  | { verb: 'describe' | 'look' | 'join' }
  | { verb: 'allow'; peer: string }
  | { verb: 'checkpoint'; text: string }
  | { verb: 'rewind'; to?: number | undefined }
  | { verb: 'lend' }
  | ShowRequest;

export interface Description {
  id: string;
  label: string;
  directory: string;
  timeline: Timeline;
}

export interface Invitation {
  ticket: Ticket;
  /** Where the sandbox's own command began. */
  cwd: string;
  /** What whatif has set for that command, as NAME=value, and the names that it has dropped. */
  variables: string[];
  dropped: string[];
  access: AccessRecord | undefined;
  umask: number | undefined;
}

export interface Results {
  describe: Description;
  allow: true;
  checkpoint: number;
  rewind: Rewound;
  /** The file with the changes. It lasts as long as the connection. */
  look: { list: string; count: number; notes: string[] };
  /** The same. Until the connection closes, the command is paused and the sandbox is the asker's. */
  lend: Results['look'];
  /** How many changes were shown. */
  show: number;
  join: Invitation;
}

/**
 * After the result of `join`: the reply to an event, or that the sandbox's own command has ended.
 */
export type ToJoined = { assisted: AssistReply } | { hasEnded: true };

export type Reply =
  | { result: unknown }
  | { error: { code: ErrorCode; message: string; hint?: string; problems: readonly Problem[] } }
  /** In base64, before the result of `show`. */
  | { output: string }
  | ToJoined;

/** What follows the request `join`. The connection closes when either side's command has ended. */
export type JoinedMessage = { started: Processes } | { event: HelperEvent };

const CHECKPOINT = v.optional(v.pipe(v.number(), v.safeInteger(), v.minValue(0)));
const LIST = v.optional(v.array(v.string()));

const INNER_REQUESTS = v.variant('verb', [
  v.object({ verb: v.literal('describe') }),
  v.object({ verb: v.literal('checkpoint'), text: v.string() }),
  v.object({ verb: v.literal('rewind'), to: CHECKPOINT }),
  v.object({
    verb: v.literal('show'),
    form: v.picklist(['lines', 'json', 'paths', 'diff']),
    isColoured: v.boolean(),
    since: CHECKPOINT,
    filters: v.object({ include: LIST, exclude: LIST, only: LIST, ignore: LIST }),
    paths: LIST,
    cwd: v.string(),
  }),
]);

const OUTER_REQUESTS = v.union([
  INNER_REQUESTS,
  v.object({ verb: v.picklist(['look', 'lend', 'join']) }),
  v.object({ verb: v.literal('allow'), peer: v.string() }),
]);

export type Side = 'inner' | 'outer';

export const isRequest = (value: unknown, side: Side): value is Request =>
  v.is(side === 'inner' ? INNER_REQUESTS : OUTER_REQUESTS, value);

const STARTED = v.object({
  started: v.object({ helperPid: v.optional(v.number()), commandPid: v.optional(v.number()) }),
});

export const isStarted = (message: JoinedMessage): boolean => v.is(STARTED, message);
