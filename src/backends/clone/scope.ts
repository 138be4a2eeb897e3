// Which directory is cloned, and what a clone cannot do.
import { statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { attempt, WhatifError } from '../../base/errors.js';
import { canonical, isRoot, isWithin, isWithinAny } from '../../base/paths.js';
import { originOf } from '../../changes/model.js';
import { projectOf } from '../../fs/project.js';
import { homeDirectory } from '../../platform/user.js';
import { raw } from '../../text/bytes.js';
import { quotePath } from '../../text/quote.js';
import type { Controls, Job } from '../backend.js';

export function refuse(message: string, hint: string): never {
  throw new WhatifError('NO_SANDBOX', message, { hint });
}

function checkControls({ noNetwork, hidden, identity, trace }: Controls): void {
  const asked = {
    '--no-network': noNetwork,
    '--hide': hidden.length > 0,
    '--user': identity.length > 0,
    '--trace': trace !== undefined,
  };
  const options = Object.entries(asked).flatMap(([option, given]) => (given ? option : []));
  if (options.length === 0) return;
  const kept = hidden.length > 0 ? ' A sandbox keeps the --hide of its earlier runs.' : '';
  refuse(
    `the clone backend cannot honour ${options.join(' or ')}`,
    `That takes the overlay backend, on Linux.${kept}`,
  );
}

function implicitScope(cwd: string): string {
  const homes = [homeDirectory(), attempt(() => userInfo().homedir)].flatMap((home) =>
    home ? canonical(home) : [],
  );
  const isTooWide = (path: string): boolean =>
    isRoot(path) || homes.some((home) => isWithin(home, path));
  const scope = [projectOf(cwd), cwd].find((path) => !isTooWide(path));
  if (scope !== undefined) return scope;
  const what = isRoot(cwd) ? 'the whole filesystem' : 'a whole home directory';
  return refuse(
    `will not clone ${quotePath(cwd)}: that is ${what}`,
    `Run the command from a project's directory${isRoot(cwd) ? '' : ', or insist with --scope .'}`,
  );
}

/** Throws if the job cannot be done in a clone. */
export function scopeOf({ command: { cwd }, controls, own, earlier }: Job): string {
  checkControls(controls);
  const scope = controls.scope ?? implicitScope(cwd);
  const shown = quotePath(scope);
  if (!attempt(() => statSync(raw(scope)).isDirectory()))
    refuse(
      `cannot clone ${shown}: there is no such directory`,
      '--scope takes a directory that holds the current one.',
    );
  if (isRoot(scope))
    refuse(
      `cannot clone ${shown}: that is the whole filesystem`,
      'Give --scope the smallest directory that holds all that the command changes.',
    );
  if (!isWithin(cwd, scope))
    refuse(
      `the current directory is not in the scope ${shown}`,
      'Change into the scope first, or give a wider --scope.',
    );
  if (isWithinAny(cwd, own))
    refuse(
      `cannot clone ${quotePath(cwd)}: it is whatif's own`,
      "Run the command from a project's directory.",
    );

  const open = controls.shared.find((path) => [cwd, ...own].some((inner) => isWithin(inner, path)));
  if (open !== undefined)
    refuse(
      `cannot share ${quotePath(open)}: it holds ${isWithin(cwd, open) ? 'the current directory' : "whatif's sandboxes"}`,
      'Share only the directory or file that the command needs.',
    );
  const beyond = earlier.changes
    .flatMap((change) => [change.path, originOf(change)])
    .find((path) => !isWithin(path, scope));
  if (beyond !== undefined)
    refuse(
      `an earlier run changed ${quotePath(beyond)}, outside the scope ${shown}`,
      'Give a --scope that holds it, or commit or discard that change first.',
    );
  return scope;
}
