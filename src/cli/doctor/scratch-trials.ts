// Carries out the backends' trials for `whatif doctor`, on files and in a store of its own.
import { existsSync, linkSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HOME_VARIABLE, TOOL_VARIABLES } from '../../backends/clone/roots.js';
import type { DoctorFinding, TrialOptions, TrialResult, Trials } from '../../backends/interface.js';
import { asWhatifError, attempt, WhatifError } from '../../base/errors.js';
import { reverse } from '../../commit/undo.js';
import { Sandbox } from '../../sandbox/sandbox.js';
import { exactEnvironment, nameIn } from '../../base/platform/own-process.js';
import { Store } from '../../store/home.js';

const TIMEOUT_MS = 30_000;
/** A trial clones nothing of the user's. */
const NAMES_A_ROOT = [HOME_VARIABLE, ...TOOL_VARIABLES];

/** The trial's result. If it throws, the error becomes a failure, with its hint as the fix. */
export async function resultOf(
  trial: () => TrialResult | Promise<TrialResult>,
): Promise<TrialResult> {
  try {
    return await trial();
  } catch (cause) {
    const { message, hint } = asWhatifError(cause);
    return { status: 'failed', detail: message, fix: hint };
  }
}

function ensure(condition: boolean, fault: string): void {
  if (!condition) throw new WhatifError('FAILED', fault);
}

export class ScratchTrials implements Trials {
  readonly findings: DoctorFinding[] = [];
  #projectCount = 0;

  constructor(readonly scratch: string) {}

  async check(name: string, trial: () => TrialResult | Promise<TrialResult>): Promise<boolean> {
    const result = await resultOf(trial);
    this.findings.push({ name, ...result });
    return result.status !== 'failed';
  }

  #makeProject(): string {
    this.#projectCount += 1;
    const project = join(this.scratch, `project-${this.#projectCount}`);
    mkdirSync(join(project, 'directory'), { recursive: true });
    writeFileSync(join(project, 'file'), '');
    // Some filesystems have no hard links. Only the trial of those needs this one.
    attempt(() => linkSync(join(project, 'file'), join(project, 'link')));
    return project;
  }

  async run(
    code: string,
    options: TrialOptions,
  ): Promise<{ worked: boolean; project: string; sandbox: Sandbox }> {
    const project = this.#makeProject();
    const store = new Store(join(this.scratch, 'store'));
    const sandbox = await Sandbox.create(store, {}, project);
    const { exitCode } = await sandbox.run([process.execPath, '-e', code], {
      cwd: project,
      scope: options.isScoped ? project : undefined,
      environment: exactEnvironment().filter((entry) => !NAMES_A_ROOT.includes(nameIn(entry))),
      stdio: ['ignore', 'ignore', 'ignore'],
      timeout: TIMEOUT_MS,
      ...options,
    });
    return { worked: exitCode === 0, project, sandbox };
  }

  async roundTrip(options: TrialOptions): Promise<void> {
    const { worked, project, sandbox } = await this.run('fs.writeFileSync("new", "")', options);
    const file = join(project, 'new');
    ensure(worked, 'a command could not write in the sandbox');
    ensure(!existsSync(file), 'a write reached the host before the commit');
    await sandbox.commit();
    ensure(existsSync(file), 'the commit lost a file');
    await reverse(sandbox.store, 'undo', { latestFrom: sandbox.state.cwd }, {});
    ensure(!existsSync(file), 'the undo left a file behind');
  }
}
