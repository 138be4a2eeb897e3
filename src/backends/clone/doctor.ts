// What `whatif doctor` tries of the clone backend.
import { limited, ok, type Trials } from '../trials.js';
import { probeClone } from './probe.js';

export async function diagnoseClone(trials: Trials): Promise<boolean> {
  let isFenced = false;
  const works = await trials.check('clone', async () => {
    await trials.roundTrip({
      backend: 'clone',
      isScoped: true,
      allowUnfenced: () => Promise.resolve(true),
    });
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
