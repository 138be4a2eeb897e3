// The clone backend: the command runs in a copy of one directory, behind a fence against writes elsewhere.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../base/errors.js';
import { isBelow, parentOf, rebase } from '../../base/paths.js';
import { readJson, writeJson } from '../../fs/json.js';
import { raw } from '../../text/bytes.js';
import { quotePath } from '../../text/quote.js';
import type { Backend, Ending, Job, Prepared, RunSite, Scanned } from '../backend.js';
import { openFence } from '../fence/choose.js';
import type { Fence, Protection } from '../fence/fence.js';
import { makeClone } from './copy.js';
import { harvest, recall } from './harvest.js';
import { readManifest, writeManifest } from './manifest-file.js';
import type { CloneManifest } from './manifest.js';
import { about, noteFence, noteOuterLinks, noteTemporaryPaths } from './notes.js';
import { replay } from './replay.js';
import { type Clone, scanClone } from './scan.js';
import { checkEarlierChanges, refuse, scopeOf } from './scope.js';
import { takeStock } from './stock.js';
import { survey } from './survey.js';
import { furnish, link, linkNeighbours, placeOf } from './world.js';

/** With the manifest, all that a scan needs to know. Stored as it is, for a scan after whatif was killed. */
interface Setup extends Omit<Clone, 'manifest'> {
  scope: string;
  notes: string[];
}

const setupFile = ({ directory, run }: RunSite): string => join(directory, run, 'clone.json');
const manifestFile = ({ directory, run }: RunSite): string =>
  join(directory, run, 'manifest.jsonl');

/** What is protected and what is not, in one line. */
function describeProtection(scope: string, { level, gap }: Protection): string {
  const elsewhere = {
    full: 'writes elsewhere are refused; reading and the network are open',
    partial: `writes elsewhere are refused, but ${gap}`,
    none: `writes elsewhere are REAL: ${gap}`,
  };
  return `the command runs in a copy of ${quotePath(scope)}; ${elsewhere[level]}`;
}

async function build(job: Job, scope: string, fenced: boolean): Promise<[Setup, CloneManifest]> {
  const {
    directory,
    run,
    reporter,
    controls: { shared },
  } = job;
  const excluded = [...job.own, ...shared].filter((path) => isBelow(path, scope));
  const surveyed = await survey(scope, excluded, join(directory, run), reporter);
  const { manifest } = surveyed;
  await replay(manifest, job.earlier, job.since);

  const source = join(run, placeOf(scope, fenced));
  const clone = join(directory, source);
  mkdirSync(raw(parentOf(clone)), { recursive: true, mode: 0o700 });
  if (fenced) linkNeighbours(scope, clone);
  const linkShared = (): void =>
    shared
      .filter((path) => isBelow(path, scope))
      .forEach((path) => attempt(() => link(path, rebase(path, scope, clone))));
  const failed = await makeClone(surveyed, clone, excluded, linkShared, reporter);
  const uncopied = await takeStock(
    manifest,
    clone,
    new Set([...failed.keys(), ...excluded]),
    join(directory, run),
    reporter,
  );

  const missing = [...failed]
    .filter(([, code]) => code !== 'ENOENT')
    .map(([path]) => path)
    .sort();
  const notes = about(
    missing,
    (list, one) => `${list} could not be copied, so the command did not see ${one ? 'it' : 'them'}`,
  );
  if (!fenced)
    notes.unshift(
      `there was no fence: what the command wrote outside its copy of ${quotePath(scope)} is real already, and not listed`,
    );
  const setup = { scope, source, excluded, uncopied, notes };
  await writeManifest(manifestFile(job), manifest);
  writeJson(setupFile(job), setup);
  return [setup, manifest];
}

async function scan(setup: Setup, manifest: CloneManifest, site: RunSite): Promise<Scanned> {
  const { set, dropped } = await scanClone({ ...setup, manifest }, site);
  const notes = [
    ...setup.notes,
    ...about(
      dropped,
      (list) =>
        `what the command put in place of ${list} is dropped, since that is shared or whatif's own`,
    ),
    ...about(
      set.changes
        .filter(({ after }) => setup.excluded.includes(after?.target ?? ''))
        .map(({ path }) => path),
      (list) => `a copy of a shared path is only a symlink to it: ${list}`,
    ),
    ...noteOuterLinks(set.changes, manifest),
    ...(await noteTemporaryPaths(set, site.reporter)),
  ];
  await harvest(site, { set, notes });
  return { set, notes };
}

async function prepareBehind(fence: Fence, job: Job, scope: string): Promise<Prepared> {
  const { directory, run, command, controls, reporter } = job;
  const { protection } = fence;
  fence.check?.(command);
  const reason = `nothing stops the command from writing outside ${quotePath(scope)}: ${protection.gap}`;
  if (protection.level === 'none' && !(await controls.allowUnfenced(reason))) {
    refuse(
      reason,
      `${protection.fix ? `${protection.fix} ` : ''}To run it in a clone all the same, add --unfenced.`,
    );
  }
  const [setup, manifest] = await build(job, scope, protection.level !== 'none');
  const clone = join(directory, setup.source);
  const world = {
    scope,
    clone,
    cwd: rebase(command.cwd, scope, clone),
    temp: join(directory, run, 'tmp'),
    cache: join(directory, run, 'cache'),
    shared: controls.shared,
  };
  if (!manifest.at(command.cwd)?.planted)
    refuse(
      `cannot enter ${quotePath(command.cwd)}: it is not in the clone`,
      'The current directory must be readable, and not be deleted by an earlier run.',
    );
  const environment = furnish(command.environment, world);
  // A user who did not ask for this backend is told what it protects.
  if (job.passedOver || protection.level === 'partial') {
    const reasons = (job.passedOver ?? []).map((reason) => `${reason}, so `).join('');
    reporter.notice?.(reasons + describeProtection(scope, protection));
  }

  let ending: Ending | undefined;
  return {
    backend: 'clone',
    holdsEarlier: false,
    showsLiveHost: false,
    launch: async () => {
      const bounds = {
        run: join(directory, run),
        writable: [clone, world.temp, world.cache, ...controls.shared],
        precious: [scope, ...job.own],
      };
      const running = await fence.launch({ ...command, cwd: world.cwd, environment }, bounds);
      return {
        ...running,
        ended: running.ended.then((found) => (ending = found)),
        watched: [{ directory: clone, path: scope, isCopy: true }],
      };
    },
    scan: () => {
      const failed = ending?.exitCode !== 0 && ending?.notRun === undefined && !ending?.signal;
      return scan(
        {
          ...setup,
          notes: [...noteFence(fence, scope, join(directory, run, 'tree'), failed), ...setup.notes],
        },
        manifest,
        job,
      );
    },
    close: () => fence.close(),
  };
}

async function prepare(job: Job): Promise<Prepared> {
  const scope = scopeOf(job);
  checkEarlierChanges(job, scope, [scope]);
  const fence = await openFence(job.command.stdio);
  try {
    return await prepareBehind(fence, job, scope);
  } catch (error) {
    fence.close();
    throw error;
  }
}

export const clone: Backend = {
  prepare,
  diagnose: async (trials) => (await import('./doctor.js')).diagnoseClone(trials),
  async rescan(site) {
    const scanned = await recall(site);
    const setup = scanned ? undefined : (readJson(setupFile(site)) as Setup | undefined);
    const manifest = setup && (await readManifest(manifestFile(site), setup.scope));
    return manifest ? scan(setup, manifest, site) : scanned;
  },
};
