// Brings a sandbox's work home as a git branch: its commits, then one more for what it left
// uncommitted. The host gets objects and one ref. Its work tree, index and HEAD stay as they are.
import { join } from 'node:path';
import { WhatifError } from '../../base/errors.js';
import { repositoryFinder } from '../../base/fs/project.js';
import { isDirectory } from '../../base/fs/stat.js';
import { comparePaths, isWithinAny } from '../../base/paths.js';
import { checkAborted } from '../../base/progress.js';
import { quotePath } from '../../base/text/quote.js';
import { statOf } from '../../tree/model.js';
import { flatten } from '../../tree/renames.js';
import { HostRepository } from './host.js';
import type { Branched, BranchOptions, Left, Work } from './model.js';
import { draftBranch, type Job, type Plan, planBranch } from './plan.js';

function workTreeOf({ cwd, start }: Work): string {
  const workTree = repositoryFinder()(cwd) ?? start?.workTree;
  if (workTree !== undefined) return workTree;
  throw new WhatifError(
    'REFUSED',
    `a branch needs a repository, and ${quotePath(cwd)} is in none`,
    {
      hint: 'Commit without --branch. That also brings a repository which the command has made.',
    },
  );
}

/** All objects come before any ref, so wherever this is cut off, each repository is whole. */
async function carryOut(plans: readonly Plan[], { work, options }: Job): Promise<void> {
  for (const { bench, tip, known, hasNews } of plans) {
    if (!hasNews) continue;
    await bench.largeFiles.bringTo(bench.host, options);
    await bench.host.takePack(await bench.workshop.pack(tip, known));
  }
  checkAborted(options);
  for (const { bench, standing, tip } of plans)
    if (tip !== standing.id) await bench.host.move(options.name, standing, tip, work.id);
}

export async function bringAsBranch(work: Work, options: BranchOptions): Promise<Branched> {
  const host = await HostRepository.open(workTreeOf(work), options.signal);
  await host.checkName(options.name);
  const changes = await flatten(work.set.changes);
  const inside = [host.workTree, host.own, host.common];
  const left = changes
    .filter((change) => !isWithinAny(change.path, inside) && !isDirectory(statOf(change)))
    .map(({ path }): Left => ({ path, reason: 'outside' }));

  const { default: tmp } = await import('tmp');
  const scratch = tmp.dirSync({ prefix: 'whatif', unsafeCleanup: true });
  let workshops = 0;
  const job: Job = {
    work,
    options,
    changes,
    submodules: [],
    leave: (path, reason) => left.push({ path, reason }),
    newDirectory: () => join(scratch.name, String(workshops++)),
  };
  try {
    const plan = await planBranch(job, await draftBranch(job, host));
    if (!options.dryRun) await carryOut([...job.submodules, plan], job);
    const { tip, standing, commits, uncommitted, leftRefs } = plan;
    return {
      branch: options.name,
      tip,
      previous: standing.id ?? null,
      commits,
      uncommitted,
      submodules: job.submodules.map(({ bench }) => bench.host.workTree),
      left: left.sort((a, b) => comparePaths(a.path, b.path)),
      leftRefs,
    };
  } finally {
    scratch.removeCallback();
  }
}
