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
import { quotePath } from '../../base/text/quote.js';
import { isOwnRecord } from '../../explain/impact/bookkeeping.js';
import type { Explanation } from './model.js';

const OF_A_PROCESS = /^\/proc\/\d+\//;
const ID_MAP = /^\/proc\/\d+\/(uid_map|gid_map|setgroups)$/;
const INNER_SANDBOX =
  "a sandbox of the command's own, such as bubblewrap, could not start behind whatif's fence: " +
  'turn that one off';

/** What these make at their first start, in a home that lacks it. They do as well without. */
const FIRST_START: [program: RegExp, path: RegExp][] = [
  [/^cargo$/, /\/\.cargo$/],
  [/^(go|gofmt|vet|compile|asm|link|cgo)$/, /\/(\.config(\/go)?|go(\/pkg(\/mod(\/cache)?)?)?)$/],
  [/^fish$/, /\/(\.config|\.local(\/share)?)(\/fish(\/.*)?)?$/],
];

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
  if (ID_MAP.test(event.path)) return [{ code, text: INNER_SANDBOX }];
  // Such as a thread's name, which ends with the process.
  if (OF_A_PROCESS.test(event.path)) return [];

  const { kind, program } = event;
  const { path, why } = prepared.explainRefusal(event.path);
  if (isOwnRecord(path) || isWithinAny(path, controls.hidden)) return [];
  const isFirstStart = FIRST_START.some(([name, place]) => name.test(program) && place.test(path));
  if (kind === 'added' && isFirstStart) return [];
  if (!isAllowedOnHost({ path, kind })) return [];
  const isOfKernel = ['/proc', '/sys'].some((top) => isWithin(path, top));
  const reason = isOfKernel ? 'which would change the running system' : why;
  const text = `the command was refused a write to ${quotePath(path)}, ${reason}`;
  return [{ code, path, text, attempt: kind }];
}
