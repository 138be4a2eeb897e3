// Chooses the scope, the directory that the command runs in a copy of, and refuses a job that a
// clone cannot do.
import { statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { attempt, WhatifError } from '../../base/errors.js';
import { canonical, isRoot, isWithin, isWithinAny } from '../../base/paths.js';
import { projectOf } from '../../base/fs/project.js';
import { homeDirectory } from '../../base/platform/user.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import type { Controls, Job } from '../backend.js';

/** Ends the run before the command has started. */
export function refuse(message: string, hint: string): never {
  throw new WhatifError('NO_SANDBOX', message, { hint });
}

function checkControls({ gateway, identity }: Controls): void {
  const isGiven = {
    '--allow-host': gateway !== undefined,
    '--user': identity.length > 0,
  };
  const options = Object.entries(isGiven).flatMap(([option, given]) => (given ? option : []));
  if (options.length === 0) return;
  refuse(
    `the clone backend cannot honour ${options.join(' or ')}`,
    'That takes the overlay backend, on Linux.',
  );
}

const homes = (): string[] =>
  [homeDirectory(), attempt(() => userInfo().homedir)].flatMap((home) =>
    home ? canonical(home) : [],
  );

/** Whether a directory is the root or holds a home directory. Such a one is not copied whole unasked. */
export const isTooWide = (path: string): boolean =>
  isRoot(path) || homes().some((home) => isWithin(home, path));

export interface Scopes {
  /** It holds the current directory. */
  main: string;
  /** True if that is a home, and the user has not asked for all of it. */
  isHome: boolean;
  /** A --scope that lies elsewhere. */
  further?: string;
}

function defaultScope(cwd: string, preferred: string | undefined): Scopes {
  for (const candidate of [preferred, projectOf(cwd), cwd]) {
    if (candidate !== undefined && !isTooWide(candidate)) return { main: candidate, isHome: false };
  }
  const hint = "Run the command from a project's directory, or from your home";
  const refusal = `will not clone ${quotePath(cwd)}`;
  if (isRoot(cwd)) refuse(`${refusal}: that is the whole filesystem`, hint);
  if (homes().includes(cwd)) return { main: cwd, isHome: true };
  refuse(`${refusal}: it holds a whole home directory`, `${hint}, or insist with --scope .`);
}

function checkScope(scope: string, { own, controls }: Job): void {
  const shown = quotePath(scope);
  if (!attempt(() => statSync(raw(scope)).isDirectory()))
    refuse(`cannot clone ${shown}: there is no such directory`, '--scope takes a directory.');
  if (isRoot(scope))
    refuse(
      `cannot clone ${shown}: that is the whole filesystem`,
      'Give --scope the smallest directory that holds all that the command changes.',
    );
  if (isWithinAny(scope, own))
    refuse(
      `cannot clone ${shown}: it is whatif's own`,
      "Run the command from a project's directory.",
    );
  if (scope === controls.scope && isWithinAny(scope, [...controls.hidden, ...controls.shared]))
    refuse(`cannot clone ${shown}: it is hidden or shared`, 'Give another --scope.');
}

function checkShared({ command: { cwd }, controls, own }: Job): void {
  const hint = 'Share only the directory or file that the command needs.';
  for (const path of controls.shared) {
    const refusal = `cannot share ${quotePath(path)}`;
    if (isWithin(cwd, path)) refuse(`${refusal}: it holds the current directory`, hint);
    if (own.some((inner) => isWithin(inner, path)))
      refuse(`${refusal}: it holds whatif's sandboxes`, hint);
    const hidden = controls.hidden.find((inner) => isWithin(inner, path));
    if (hidden !== undefined) refuse(`${refusal}: it holds the hidden ${quotePath(hidden)}`, hint);
  }
}

/** Throws if the job cannot be done in a clone. */
export function scopesOf(job: Job): Scopes {
  const { cwd } = job.command;
  const { scope, preferredScope } = job.controls;
  checkControls(job.controls);
  checkShared(job);
  if (isWithinAny(cwd, job.own)) checkScope(cwd, job);
  if (scope !== undefined) checkScope(scope, job);
  if (scope !== undefined && isWithin(cwd, scope)) return { main: scope, isHome: false };

  const scopes = defaultScope(cwd, preferredScope);
  checkScope(scopes.main, job);
  if (scope === undefined) return scopes;
  if (!scopes.isHome && isWithin(scope, scopes.main))
    refuse(
      `the current directory is not in the scope ${quotePath(scope)}`,
      'Change into the scope first, or give a wider --scope.',
    );
  return { ...scopes, further: scope };
}
