// Names a socket of the host that the command was refused, with the option that opens it.
import type { Job } from '../../backends/backend.js';
import { canonical, isWithinAny } from '../../base/paths.js';
import { askEach } from '../../base/fs/batch.js';
import { lookUp } from '../../base/platform/own-process.js';
import { quotePath, shellWord, visible } from '../../base/text/quote.js';

/** The C library tries these by itself, for look-ups and logging, and does without them. */
const C_LIBRARY_SOCKETS =
  /^\/(var\/)?run\/(nscd|systemd\/(userdb|resolve|journal))\/|^\/dev\/log$|^\/var\/lib\/sss\/pipes\/nss$/;

const SERVICES: [path: RegExp, name: string][] = [
  [/\/docker\.sock$/, 'Docker'],
  [/\/podman\.sock$/, 'Podman'],
  [/\/(system_bus_socket|bus)$/, 'D-Bus'],
  [/\/systemd\/private$/, 'systemd'],
  [/\/S\.gpg-agent$/, 'the GnuPG agent'],
  [/\/\.s\.PGSQL\.\d+$/, 'PostgreSQL'],
  [/\/mysqld?\.sock$/, 'MySQL'],
  [/\/wayland-\d+$/, 'the Wayland display'],
  [/\/tmux-\d+\/[^/]+$/, 'tmux'],
];

function serviceAt(path: string, { command }: Job): string | undefined {
  const agent = lookUp(command.environment, 'SSH_AUTH_SOCK');
  if (agent && canonical(agent, command.cwd) === path) return 'the ssh agent';
  return SERVICES.find(([pattern]) => pattern.test(path))?.[1];
}

/** Without a server, or the right to use it, the real run would have been refused too. */
async function worksOnHost(path: string): Promise<boolean> {
  let works = false;
  await askEach(
    [path],
    () => ['listens', path],
    (_, answer) => {
      works = answer === true;
    },
  );
  return works;
}

export async function explainSocket(path: string, job: Job): Promise<string[]> {
  if (C_LIBRARY_SOCKETS.test(path) || isWithinAny(path, job.controls.hidden)) return [];
  if (!(await worksOnHost(path))) return [];
  const service = serviceAt(path, job);
  const socket = service === undefined ? quotePath(path) : `${quotePath(path)} (${service})`;
  return [
    `the command was refused a connection to ${socket}: let it through with ` +
      `--share ${visible(shellWord(path))}, and what it does there is real`,
  ];
}
