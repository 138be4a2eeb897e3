// Explains the writes that the sandbox refused, and that the bare command would have made.
import { lstatSync } from 'node:fs';
import type { Job } from '../../backends/backend.js';
import type { Prepared } from '../../backends/interface.js';
import { isLabelRequest, LABEL_REQUEST_NOTE } from '../../backends/selinux/warnings.js';
import { attempt } from '../../base/errors.js';
import type { RefusedEvent } from '../../base/helper/protocol.js';
import { isWithin, isWithinAny, parentOf } from '../../base/paths.js';
import { isRootUser, mayWrite, uid } from '../../base/platform/user.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath, visible } from '../../base/text/quote.js';
import { isOwnRecord } from '../../explain/impact/bookkeeping.js';
import type { Explanation } from './model.js';

const OF_A_PROCESS = /^\/proc\/\d+\//;
const ID_MAP = /^\/proc\/\d+\/(uid_map|gid_map|setgroups)$/;

/** By the name of a program, how to do without the sandbox that it starts. */
const WITHOUT_SANDBOX: [program: RegExp, advice: string][] = [
  [/chrom|electron|headless|msedge|brave/i, 'start it with --no-sandbox'],
  [/firefox/i, 'set MOZ_DISABLE_CONTENT_SANDBOX=1'],
  [
    /bwrap|codex/,
    'run its command without bwrap (Codex: --sandbox danger-full-access; Claude Code: /sandbox), or use --backend overlay',
  ],
];

/** `program` has tried to make a user namespace of its own, or to mount something. */
export function explainNested(program: string): Explanation {
  const advice = WITHOUT_SANDBOX.find(([name]) => name.test(program))?.[1];
  const text =
    `a sandbox or mount of the command's own, by ${visible(program)}, could not start behind ` +
    `whatif's fence: ${advice ?? 'turn that off, or use --backend overlay'}`;
  return { code: 'refused-write', text };
}

function isAllowedOnHost({ path, kind }: Pick<RefusedEvent, 'path' | 'kind'>): boolean {
  if (kind === 'modified') return mayWrite(path);
  if (kind !== 'metadata') return mayWrite(parentOf(path));
  return isRootUser || attempt(() => lstatSync(raw(path)).uid) === uid;
}

export function explainWrite(
  event: RefusedEvent,
  { controls }: Job,
  prepared: Prepared,
): Explanation[] {
  const code = 'refused-write';
  if (isLabelRequest(event.path)) return [LABEL_REQUEST_NOTE];
  if (ID_MAP.test(event.path)) return [explainNested(event.program)];
  // Such as a child's name, which ends with the process.
  if (OF_A_PROCESS.test(event.path)) return [];

  const { kind } = event;
  const { path, why } = prepared.explainRefusal(event.path);
  if (isOwnRecord(path) || isWithinAny(path, controls.hidden)) return [];
  if (!isAllowedOnHost({ path, kind })) return [];
  const isOfKernel = ['/proc', '/sys'].some((top) => isWithin(path, top));
  const reason = isOfKernel ? 'which would change the running system' : why;
  const text = `the command was refused a write to ${quotePath(path)}, ${reason}`;
  return [{ code, path, text, attempt: kind }];
}
