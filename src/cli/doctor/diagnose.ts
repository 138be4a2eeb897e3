// Finds out what works on this machine, for `whatif doctor`: the store, and each backend by trial.
import { mkdtempSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { backendsHere, loadBackend } from '../../backends/choose.js';
import { canHoldLayers } from '../../backends/overlay/index.js';
import { type DoctorFinding, limited, ok, type TrialResult } from '../../backends/interface.js';
import type { BackendName } from '../../base/backend-name.js';
import { attempt } from '../../base/errors.js';
import { canonical } from '../../base/paths.js';
import { removeTree } from '../../base/fs/batch.js';
import { canHoldLabels, isSelinuxOn } from '../../base/fs/selinux.js';
import { mountOf, readMounts } from '../../base/platform/mounts.js';
import { Store } from '../../store/home.js';
import { quotePath } from '../../base/text/quote.js';
import { appArmorFindings } from './apparmor.js';
import { resultOf, ScratchTrials } from './scratch-trials.js';

export interface Diagnosis {
  /** What a plain `whatif COMMAND` would use. Null if nothing can protect the files. */
  backend: BackendName | null;
  findings: DoctorFinding[];
}

const MOVE_STORE = 'Set WHATIF_HOME to a directory on a local filesystem, or on a volume.';

function judgeStore({ path }: Store): TrialResult {
  const name = quotePath(path);
  if (!canHoldLayers(mountOf(path, readMounts())?.type)) {
    return limited(
      `${name} cannot hold overlay layers, so a run's changes wait in memory`,
      MOVE_STORE,
    );
  }
  if (isSelinuxOn() && !canHoldLabels(path)) {
    return limited(`${name} cannot hold SELinux labels, so new files get wrong ones`, MOVE_STORE);
  }
  if (attempt(() => statSync('.').dev) === statSync(path).dev) return ok(name);
  return limited(
    `${name} is on another filesystem than this directory, so commits here copy instead of renaming`,
    'For speed, set WHATIF_HOME to a directory on this one.',
  );
}

export async function diagnose(): Promise<Diagnosis> {
  // The trials go on the store's filesystem, as a real run does. gc clears away what a killed
  // doctor leaves there. Without a store they still tell what else works.
  let scratchParent = tmpdir();
  const storeResult = await resultOf(() => {
    const store = new Store();
    scratchParent = store.open('sandboxes');
    return judgeStore(store);
  });

  const trials = new ScratchTrials(canonical(mkdtempSync(join(scratchParent, 'doctor-'))));
  const working: BackendName[] = [];
  try {
    for (const name of backendsHere()) {
      const backend = await loadBackend(name);
      if (await backend.diagnose(trials)) working.push(name);
    }
  } finally {
    await removeTree(trials.scratch);
  }

  const [strongest = null] = working;
  return {
    backend: storeResult.status === 'failed' ? null : strongest,
    findings: [{ name: 'store', ...storeResult }, ...appArmorFindings(), ...trials.findings],
  };
}
