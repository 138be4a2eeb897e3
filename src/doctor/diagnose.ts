// For `whatif doctor`: really tries each mechanism, on files and in a store of its own.
import { existsSync, linkSync, mkdirSync, mkdtempSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { probeClone } from '../backends/clone/probe.js';
import { canHoldLayers } from '../backends/overlay/index.js';
import { asWhatifError, attempt, WhatifError } from '../base/errors.js';
import { canonical } from '../base/paths.js';
import { undo } from '../commit/undo.js';
import type { RunOptions } from '../core/run/run.js';
import { Sandbox } from '../core/sandbox.js';
import { removeTree } from '../fs/batch.js';
import { isLinux } from '../platform/index.js';
import { mountOf, readMounts } from '../platform/mounts.js';
import { exactEnvironment } from '../platform/own-process.js';
import { Store } from '../store/home.js';
import type { BackendName } from '../store/state.js';
import { quotePath } from '../text/quote.js';

export interface Finding {
  name: string;
  status: 'ok' | 'limited' | 'failed';
  detail: string;
  fix?: string | undefined;
}

export interface Diagnosis {
  /** What a plain `whatif COMMAND` would use. Null if nothing can protect the files. */
  backend: BackendName | null;
  findings: Finding[];
}

type Verdict = Omit<Finding, 'name'>;

const ok = (detail: string): Verdict => ({ status: 'ok', detail });
const limited = (detail: string, fix?: string): Verdict => ({ status: 'limited', detail, fix });

class Trials {
  readonly findings: Finding[] = [];
  scratch = '';
  #count = 0;

  /** Gives whether it works at all. */
  async check(name: string, trial: () => Verdict | Promise<Verdict>): Promise<boolean> {
    const verdict = await Promise.resolve()
      .then(trial)
      .catch((cause: unknown): Verdict => {
        const { message, hint } = asWhatifError(cause);
        return { status: 'failed', detail: message, fix: hint };
      });
    this.findings.push({ name, ...verdict });
    return verdict.status !== 'failed';
  }

  /** Runs JavaScript in a new project, which has a file with two names and a directory. */
  async run(
    code: string,
    options: Partial<RunOptions>,
  ): Promise<{ worked: boolean; project: string; sandbox: Sandbox }> {
    const project = join(this.scratch, `project-${this.#count++}`);
    mkdirSync(join(project, 'directory'), { recursive: true });
    writeFileSync(join(project, 'file'), '');
    attempt(() => linkSync(join(project, 'file'), join(project, 'link')));
    const sandbox = await Sandbox.create(new Store(join(this.scratch, 'store')), {}, project);
    const world = {
      cwd: project,
      scope: options.backend === 'clone' ? project : undefined,
      environment: exactEnvironment(),
      stdio: ['ignore' as const, 'ignore' as const, 'ignore' as const],
    };
    const { exitCode } = await sandbox.run([process.execPath, '-e', code], {
      ...world,
      timeout: 30_000,
      ...options,
    });
    return { worked: exitCode === 0, project, sandbox };
  }

  async roundTrip(options: Partial<RunOptions>): Promise<void> {
    const { worked, project, sandbox } = await this.run('fs.writeFileSync("new", "")', options);
    const expect = (isThere: boolean, fault: string): void => {
      if (!worked || existsSync(join(project, 'new')) !== isThere)
        throw new WhatifError(
          'FAILED',
          worked ? fault : 'a command could not write in the sandbox',
        );
    };
    expect(false, 'a write reached the host before the commit');
    await sandbox.commit();
    expect(true, 'the commit lost a file');
    await undo(sandbox.store, undefined, {});
    expect(false, 'the undo left a file behind');
  }
}

function judgeStore(store: Store): Verdict {
  const path = quotePath(store.path);
  if (!canHoldLayers(mountOf(store.path, readMounts())?.type)) {
    return limited(
      `${path} cannot hold overlay layers, so a run's changes wait in memory`,
      'Set WHATIF_HOME to a directory on a local filesystem, or on a volume.',
    );
  }
  if (attempt(() => statSync('.').dev) === statSync(store.path).dev) return ok(path);
  return limited(
    `${path} is on another filesystem than this directory, so commits here copy instead of renaming`,
    'For speed, set WHATIF_HOME to a directory on this one.',
  );
}

async function tryOverlay(trials: Trials): Promise<boolean> {
  const backend = 'overlay';
  if (
    !(await trials.check(backend, () =>
      trials
        .roundTrip({ backend })
        .then(() => ok('ran, committed and undid a command; the whole machine is protected')),
    ))
  )
    return false;
  const feature = (
    name: string,
    code: string,
    options: Partial<RunOptions>,
    yes: Verdict,
    no: Verdict,
  ): Promise<boolean> =>
    trials.check(name, async () =>
      (await trials.run(code, { backend, ...options })).worked ? yes : no,
    );
  await feature(
    'renames',
    'fs.renameSync("directory", "moved")',
    {},
    ok('existing directories can be renamed'),
    limited(
      'existing directories cannot be renamed; mv copies them, git mv fails',
      'Run as root, or outside the container.',
    ),
  );
  const writeThrough = 'fs.writeFileSync("file", "x"); process.exit(fs.statSync("link").size - 1)';
  await feature(
    'hard links',
    writeThrough,
    {},
    ok('a write shows under every name of a file'),
    limited(
      'a write through an existing hard link reaches only that name; the review says so',
      'Run as root where that matters.',
    ),
  );
  const loopback =
    'const server = net.createServer(() => process.exit()).listen(0, "127.0.0.1", () => net.connect(server.address()))';
  await feature(
    '--no-network',
    loopback,
    { noNetwork: true },
    ok('a network of its own, with loopback'),
    limited('loopback does not work in it'),
  );
  await feature(
    '--trace',
    '0',
    { trace: join(trials.scratch, 'trace') },
    ok('system calls can be traced'),
    limited('a traced command fails'),
  );
  return true;
}

async function tryClone(trials: Trials): Promise<boolean> {
  let isFenced = false;
  const works = await trials.check('clone', async () => {
    await trials.roundTrip({ backend: 'clone', allowUnfenced: () => Promise.resolve(true) });
    return ok('ran, committed and undid a command');
  });
  await trials.check('clone fence', async () => {
    const {
      reflinks,
      fence: { level, mechanism, gap = '', fix },
    } = await probeClone(trials.scratch);
    trials.findings.push({
      name: 'reflinks',
      ...(reflinks
        ? ok('clones share their data with the original')
        : limited("the store's filesystem has none, so a clone is a full copy")),
    });
    isFenced = level !== 'none';
    if (level === 'full') return ok(`writes outside the scope are stopped, by ${mechanism}`);
    return isFenced
      ? limited(`${mechanism}: writes outside the scope are stopped, ${gap}`, fix)
      : { status: 'failed', detail: `${gap}, so a clone needs --unfenced`, fix };
  });
  return works && isFenced;
}

export async function diagnose(): Promise<Diagnosis> {
  const trials = new Trials();
  let parent = tmpdir();
  const hasStore = await trials.check('store', () => {
    const store = new Store();
    // gc clears away what a killed doctor leaves there.
    parent = store.open('sandboxes');
    return judgeStore(store);
  });
  trials.scratch = canonical(mkdtempSync(join(parent, 'doctor-')));
  try {
    const hasOverlay = isLinux && (await tryOverlay(trials));
    const hasClone = await tryClone(trials);
    return {
      backend: !hasStore ? null : hasOverlay ? 'overlay' : hasClone ? 'clone' : null,
      findings: trials.findings,
    };
  } finally {
    await removeTree(trials.scratch);
  }
}
