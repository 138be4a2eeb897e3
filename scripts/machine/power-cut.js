// The power-cut test: two boots on the same disks. The first ends when qemu is killed, which loses
// all that the guest had not flushed. The scenes and checks are in test/machine/power-cut.
import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from './programs.js';

/** By the name of the case. */
export const POWER_CUTS = {
  'power-cut-ext4': { guest: '6.1', mkfs: ['mkfs.ext4', '-E', 'lazy_itable_init=0'] },
  'power-cut-xfs': { guest: '6.12', mkfs: ['mkfs.xfs'] },
};

const DISK_COUNT = 8;
/** The least that mkfs.xfs accepts. The files are sparse. */
const DISK_BYTES = 300 * 2 ** 20;

function makeDisk(path, [program, ...options]) {
  writeFileSync(path, '');
  truncateSync(path, DISK_BYTES);
  run(program, ['-q', ...options, path]);
  return path;
}

export async function runPowerCut(name, { image, payload, scratch }, results, { withoutFlushes }) {
  const { guest, mkfs } = POWER_CUTS[name];
  const disks = Array.from({ length: DISK_COUNT }, (_, index) =>
    makeDisk(join(scratch, `${name}-${index}.img`), mkfs),
  );
  for (const script of ['before', 'after']) {
    await results.collect(`${guest} ${name}`, {
      guest,
      image,
      disks: [payload, ...disks],
      scripts: [`test/machine/power-cut/${script}.sh`],
      flags: withoutFlushes ? ['whatif.without-flushes'] : [],
      consoleLog: join(scratch, `console-${name}`),
    });
  }
}
