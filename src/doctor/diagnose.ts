// For `whatif doctor`: really tries each mechanism, on files and in a store of its own.
import { existsSync, linkSync, mkdirSync, mkdtempSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { backendsHere, loadBackend } from '../backends/choose.js';
import { canHoldLayers } from '../backends/overlay/index.js';
import {
  type DoctorFinding,
  limited,
  ok,
  type TrialOptions,
  type TrialResult,
  type Trials,
} from '../backends/trials.js';
import type { BackendName } from '../base/backend-name.js';
import { asWhatifError, attempt, WhatifError } from '../base/errors.js';
import { canonical } from '../base/paths.js';
import { undo } from '../commit/undo.js';
import { Sandbox } from '../core/sandbox.js';
import { removeTree } from '../fs/batch.js';
import { mountOf, readMounts } from '../platform/mounts.js';
import { exactEnvironment } from '../platform/own-process.js';
import { Store } from '../store/home.js';
import { quotePath } from '../text/quote.js';

export interface Diagnosis {
  /** What a plain `whatif COMMAND` would use. Null if nothing can protect the files. */
  backend: BackendName | null;
  findings: DoctorFinding[];
}

class ScratchTrials implements Trials {
  readonly findings: DoctorFinding[] = [];
  scratch = '';
  #count = 0;

  /** Gives whether it works at all. */
  async check(name: string, trial: () => TrialResult | Promise<TrialResult>): Promise<boolean> {
    const verdict = await Promise.resolve()
      .then(trial)
      .catch((cause: unknown): TrialResult => {
        const { message, hint } = asWhatifError(cause);
        return { status: 'failed', detail: message, fix: hint };
      });
    this.findings.push({ name, ...verdict });
    return verdict.status !== 'failed';
  }

  /** Runs JavaScript in a new project, which has a file with two names and a directory. */
  async run(
    code: string,
    options: TrialOptions,
  ): Promise<{ worked: boolean; project: string; sandbox: Sandbox }> {
    const project = join(this.scratch, `project-${this.#count++}`);
    mkdirSync(join(project, 'directory'), { recursive: true });
    writeFileSync(join(project, 'file'), '');
    attempt(() => linkSync(join(project, 'file'), join(project, 'link')));
    const sandbox = await Sandbox.create(new Store(join(this.scratch, 'store')), {}, project);
    const world = {
      cwd: project,
      scope: options.isScoped ? project : undefined,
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

  async roundTrip(options: TrialOptions): Promise<void> {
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

function judgeStore(store: Store): TrialResult {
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

export async function diagnose(): Promise<Diagnosis> {
  const trials = new ScratchTrials();
  let parent = tmpdir();
  const hasStore = await trials.check('store', () => {
    const store = new Store();
    // gc clears away what a killed doctor leaves there.
    parent = store.open('sandboxes');
    return judgeStore(store);
  });
  trials.scratch = canonical(mkdtempSync(join(parent, 'doctor-')));
  try {
    const working: BackendName[] = [];
    for (const name of backendsHere()) {
      const backend = await loadBackend(name);
      if (await backend.diagnose(trials)) working.push(name);
    }
    return { backend: hasStore ? (working[0] ?? null) : null, findings: trials.findings };
  } finally {
    await removeTree(trials.scratch);
  }
}
