// Boots one guest under qemu's software emulation, with no network, and reads what it reports.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

const PLAIN_INIT = 'init=/usr/sbin/start-tests';
const SYSTEMD = 'init=/lib/systemd/systemd systemd.unit=tests.service systemd.show_status=false';

/** AppArmor is Debian's default. A kernel runs either that or SELinux. */
export const GUESTS = {
  '6.1': { kernel: '6.1', options: PLAIN_INIT },
  '6.12': { kernel: '6.12', options: PLAIN_INIT },
  '6.12-systemd': { kernel: '6.12', options: `${SYSTEMD} security=selinux audit=0` },
};

const KERNEL_OPTIONS = [
  'root=/dev/nvme0n1 rootwait rw console=ttyS0 quiet panic=-1',
  // For speed. With random addresses, qemu would translate each library anew for each process.
  'norandmaps mitigations=off init_on_alloc=0 cryptomgr.notests',
].join(' ');

const LONGEST_SILENCE_S = 420;

/** The qemu processes that are running. */
const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

function qemuArguments({ guest, image, disks, scripts, flags = [], consoleLog }) {
  const { kernel, options } = GUESTS[guest];
  const commandLine = [KERNEL_OPTIONS, options, ...flags, `whatif.scripts=${scripts.join(',')}`];
  const file = (path) => `file=${path.replaceAll(',', ',,')},format=raw,cache=unsafe`;
  return [
    ['-accel', 'tcg', '-smp', '1', '-m', '2G', '-nic', 'none'],
    ['-nodefaults', '-display', 'none', '-no-reboot'],
    ['-kernel', join(image, `vmlinuz-${kernel}`)],
    ['-append', commandLine.join(' ')],
    // The cloud kernels have NVMe built in, so they need no initramfs. Writes to it are dropped.
    ['-drive', `${file(join(image, 'root.img'))},if=none,id=root,snapshot=on`],
    ['-device', 'nvme,drive=root,serial=root'],
    ['-drive', `${file(disks[0])},if=virtio,readonly=on`],
    disks.slice(1).flatMap((disk) => ['-drive', `${file(disk)},if=virtio`]),
    ['-serial', `file:${consoleLog}`, '-serial', 'stdio'],
  ].flat();
}

/**
 * Has the guest run `scripts`, and calls `onLine` with each line of their output. The first of
 * `disks` is the payload, and `flags` are words for the kernel's command line.
 * The guest is never shut down: qemu is killed, which is a power cut.
 * Gives whether the guest got to the end, since qemu's exit status does not tell.
 */
export async function boot(machine, onLine) {
  const qemu = spawn('qemu-system-x86_64', qemuArguments(machine), {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  running.add(qemu);
  const watchdog = setTimeout(() => qemu.kill('SIGKILL'), LONGEST_SILENCE_S * 1000);
  let hasFinished = false;
  createInterface({ input: qemu.stdout }).on('line', (line) => {
    watchdog.refresh();
    if (line !== '## finished') return onLine(line);
    hasFinished = true;
    qemu.kill('SIGKILL');
  });
  try {
    await once(qemu, 'close');
  } finally {
    clearTimeout(watchdog);
    running.delete(qemu);
  }
  return hasFinished;
}
