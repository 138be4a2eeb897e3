// What the whatif that runs a sandbox is asked, and what it answers: one JSON value a line, and one
// request a connection. It listens on two sockets. The outer one lies in the store, which only its
// owner can enter. The inner one is the command's, and takes only the requests of `INNER_REQUESTS`.
import type { Ticket } from '../../backends/live-view.js';
import type { AccessRecord } from '../../base/access.js';
import type { ErrorCode, Problem } from '../../base/errors.js';
import type { Filters } from '../../tree/filters.js';
import type { Rewound } from '../checkpoints/kept.js';
import type { AssistReply, HelperEvent } from '../../base/helper/protocol.js';
import {
  isBoolean,
  isNumber,
  isObject,
  isString,
  isStringList,
  objectWith,
  oneOf,
  orMissing,
  type Shape,
} from '../../store/shape.js';
import type { Timeline } from '../../store/timeline.js';
import type { Processes } from './pause.js';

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
  | { verb: 'checkpoint'; text: string }
  | { verb: 'rewind'; to?: number | undefined }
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
  checkpoint: number;
  rewind: Rewound;
  /** The file with the changes. It lasts as long as the connection. */
  look: { list: string; notes: string[] };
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

const isCheckpoint = orMissing((value) => Number.isSafeInteger(value) && Number(value) >= 0);
const isList = orMissing(isStringList);

const INNER_REQUESTS: Record<string, Shape> = {
  describe: isObject,
  checkpoint: objectWith({ text: isString }),
  rewind: objectWith({ to: isCheckpoint }),
  show: objectWith({
    form: oneOf('lines', 'json', 'paths', 'diff'),
    isColoured: isBoolean,
    since: isCheckpoint,
    filters: objectWith({ include: isList, exclude: isList, only: isList, ignore: isList }),
    paths: isList,
    cwd: isString,
  }),
};

const OUTER_REQUESTS: Record<string, Shape> = { ...INNER_REQUESTS, look: isObject, join: isObject };

export type Side = 'inner' | 'outer';

export function isRequest(value: unknown, side: Side): value is Request {
  const shapes = side === 'inner' ? INNER_REQUESTS : OUTER_REQUESTS;
  if (!isObject(value) || typeof value.verb !== 'string') return false;
  return Object.hasOwn(shapes, value.verb) && shapes[value.verb]?.(value) === true;
}

export const isStarted = objectWith({
  started: objectWith({ helperPid: orMissing(isNumber), commandPid: orMissing(isNumber) }),
});
