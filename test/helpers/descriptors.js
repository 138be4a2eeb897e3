// Some terminals and CI runners leak descriptors into all that they start. whatif would take those
// as meant for the command, so a test's result would depend on where it was started.
import { closeSync, existsSync, readdirSync, readFileSync } from 'node:fs';

const CLOSE_ON_EXEC = 0o2000000;

function isPassedOn(fd) {
  const info = `/proc/self/fdinfo/${fd}`;
  // The listing's own descriptor is closed by now.
  if (!existsSync(info)) return false;
  const [, flags] = /^flags:\s*(\d+)$/m.exec(readFileSync(info, 'utf8'));
  return (parseInt(flags, 8) & CLOSE_ON_EXEC) === 0;
}

export function closeLeakedDescriptors() {
  if (process.platform !== 'linux') return;
  const open = readdirSync('/proc/self/fd').map(Number);
  for (const fd of open) if (fd > 2 && isPassedOn(fd)) closeSync(fd);
}
