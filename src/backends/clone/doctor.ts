// What `whatif doctor` tries of the clone backend: a whole run, reflinks, and the fence.
import { canBeFenced } from '../../base/platform/index.js';
import { limited, ok, type Trials } from '../interface.js';
import { probeClone } from './probe.js';

/** Gives whether the backend protects the files as well as it can on this system. */
export async function diagnoseClone(trials: Trials): Promise<boolean> {
  const works = await trials.check('clone', async () => {
    await trials.roundTrip({
      backend: 'clone',
      isScoped: true,
      allowUnfenced: () => Promise.resolve(true),
    });
    return ok('ran, committed and undid a command');
  });

  let isFenced = false;
  await trials.check('clone fence', async () => {
    const { reflinks, fence } = await probeClone(trials.scratch);
    const sharing = reflinks
      ? ok('clones share their data with the original')
      : limited("the store's filesystem has none, so a clone is a full copy");
    trials.findings.push({ name: 'reflinks', ...sharing });

    const { level, mechanism, gap = '', fix } = fence;
    isFenced = level !== 'none';
    if (level === 'full' && gap !== '')
      return limited(`${mechanism}: writes outside the scope are stopped, but ${gap}`, fix);
    if (level === 'full') return ok(`writes outside the scope are stopped, by ${mechanism}`);
    if (isFenced) return limited(`${mechanism}: writes outside the scope are stopped, ${gap}`, fix);
    const detail = `${gap}, so a clone needs --unfenced`;
    return canBeFenced ? { status: 'failed', detail, fix } : limited(detail);
  });
  return works && (isFenced || !canBeFenced);
}
