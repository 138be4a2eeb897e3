// Chooses the scope, the directory that is cloned, and refuses a job that a clone cannot do.
import { statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { attempt, WhatifError } from '../../base/errors.js';
import { canonical, isRoot, isWithin, isWithinAny } from '../../base/paths.js';
import { originOf } from '../../tree/model.js';
import { projectOf } from '../../base/fs/project.js';
import { homeDirectory } from '../../base/platform/user.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import type { Controls, Job } from '../backend.js';

/** Ends the run before the command has started. */
export function refuse(message: string, hint: string): never {
  throw new WhatifError('NO_SANDBOX', message, { hint });
}

function checkControls({ noNetwork, gateway, identity, trace }: Controls): void {
  const isGiven = {
    '--no-network': noNetwork && !gateway,
    '--allow-host': gateway !== undefined,
    '--user': identity.length > 0,
    '--trace': trace !== undefined,
  };
  const options = Object.entries(isGiven).flatMap(([option, given]) => (given ? option : []));
  if (options.length === 0) return;
  refuse(
    `the clone backend cannot honour ${options.join(' or ')}`,
    'That takes the overlay backend, on Linux.',
  );
}

/** Whether a directory is the root or holds a home directory. Such a one is not cloned unasked. */
export function isTooWide(path: string): boolean {
  const homes = [homeDirectory(), attempt(() => userInfo().homedir)];
  return isRoot(path) || homes.some((home) => home && isWithin(canonical(home), path));
}

function defaultScope(cwd: string, preferred: string | undefined): string {
  for (const candidate of [preferred, projectOf(cwd), cwd]) {
    if (candidate !== undefined && !isTooWide(candidate)) return candidate;
  }
  const hint = "Run the command from a project's directory";
  const refusal = `will not clone ${quotePath(cwd)}`;
  if (isRoot(cwd)) refuse(`${refusal}: that is the whole filesystem`, hint);
  refuse(`${refusal}: that is a whole home directory`, `${hint}, or insist with --scope .`);
}

function checkScope(scope: string, { command: { cwd }, own }: Job): void {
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

/** The scope of a job. Throws if the job cannot be done in a clone. */
export function scopeOf(job: Job): string {
  const { command, controls } = job;
  checkControls(controls);
  const scope = controls.scope ?? defaultScope(command.cwd, controls.preferredScope);
  checkScope(scope, job);
  checkShared(job);
  return scope;
}

/** A run can only show the earlier changes that lie in the directories that it clones. */
export function checkEarlierChanges(job: Job, scope: string, cloned: string[]): void {
  const outside = job.earlier.changes
    .filter((change) => !job.isDispensable?.(change))
    .flatMap((change) => [change.path, originOf(change)])
    .find((path) => !isWithinAny(path, cloned));
  if (outside === undefined) return;
  refuse(
    `an earlier run changed ${quotePath(outside)}, outside the scope ${quotePath(scope)}`,
    'Give a --scope that holds it, or commit or discard that change first.',
  );
}
