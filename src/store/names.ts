// A sandbox's name belongs to the git work tree that it was given in. The sandbox's directory in
// the store is then called NAME@KEY, where the key stands for that work tree. Any other is called
// by its name alone, or by its id. So are all from before names belonged anywhere.
import { repositoryFinder } from '../base/fs/project.js';
import { shortHash } from '../base/ids.js';
import { nameOf } from '../base/paths.js';
import type { SandboxState } from './state.js';

export const SANDBOX_NAME = /^\w[\w.-]{0,63}$/;

/** Undefined outside any work tree. */
export function workTreeKey(cwd: string): string | undefined {
  const top = repositoryFinder()(cwd);
  return top === undefined ? undefined : shortHash(top);
}

/** What the directory of a new sandbox is called. */
export function entryFor(name: string, cwd: string): string {
  const key = workTreeKey(cwd);
  return key === undefined ? name : `${name}@${key}`;
}

export const nameIn = (entry: string): string => entry.replace(/@.*/, '');

/** The key of the work tree that a sandbox's name belongs to. An id belongs to none. */
export function ownerOf(directory: string, state: SandboxState): string | undefined {
  const [name, key] = nameOf(directory).split('@');
  return name === state.id ? undefined : (key ?? workTreeKey(state.cwd));
}
