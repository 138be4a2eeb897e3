// Names a socket file or a network peer that the command was refused, and the way out.
import type { Job } from '../../backends/backend.js';
import type { Disturbance } from '../../base/disturbance.js';
import { askEach } from '../../base/fs/batch.js';
import { canonical, isWithinAny } from '../../base/paths.js';
import { openFiles } from '../../base/platform/activity.js';
import { linux, readProcList, readProcText } from '../../base/platform/linux.js';
import { lookUp } from '../../base/platform/own-process.js';
import { quotePath, shellWord, visible } from '../../base/text/quote.js';
import { endpointOf } from '../connections.js';
import type { RefusedPeer } from '../network/peers.js';
import type { Explanation } from './model.js';
import { LIBRARY_SOCKETS, type Service, SERVICES } from './services.js';

interface Listener {
  description: string;
  commandLine: string;
}

/** The host's process that has the socket open, if we may look at it. */
function listenerOf(inode: string | undefined): Listener | undefined {
  if (inode === undefined) return undefined;
  const wanted = `socket:[${inode}]`;
  const found = linux
    .listProcesses()
    .find(({ pid }) => [...openFiles(pid).values()].includes(wanted));
  if (!found) return undefined;
  const commandLine = readProcList(`${found.pid}/cmdline`)?.join(' ') ?? found.name;
  return { description: `${visible(found.name)}, process ${found.pid}`, commandLine };
}

/** Of the socket that listens at a path. */
function inodeAt(path: string): string | undefined {
  const rows = readProcText('net/unix')?.matchAll(/^\S+ \S+ \S+ 00010000 \S+ \S+ +(\d+) (\/.*)$/gm);
  return [...(rows ?? [])].find(([, , bound = '']) => bound === path)?.[1];
}

function serviceOf(socket: string, port: number, listener?: Listener): Service | undefined {
  return SERVICES.find(
    (service) =>
      service.socket?.test(socket) ||
      service.ports?.includes(port) ||
      (listener && service.program?.test(listener.commandLine)),
  );
}

interface Refusal extends Pick<Disturbance, 'code' | 'path'> {
  subject: string;
  service: Service | undefined;
  listener: Listener | undefined;
  /** The value for --share. */
  share: string;
}

function explain({ code, path, subject, service, listener, share }: Refusal): Explanation {
  const who = [service?.name, listener?.description].filter(Boolean).join(': ');
  const server = `${subject}${who && ` (${who})`}`;
  if (service?.isOptional) return { server };
  const refused = `the command was refused a connection to ${server}`;
  if (service?.instead !== undefined) {
    const text = `${refused}, which would act on the host, outside the sandbox: ${service.instead}`;
    return { code, path, text };
  }
  const option = `--share ${visible(shellWord(share))}`;
  const text = `${refused}: let it through with ${option}, and what it does there is real`;
  return { code, path, share, text };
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

export async function explainSocket(path: string, job: Job): Promise<Explanation[]> {
  if (LIBRARY_SOCKETS.test(path) || isWithinAny(path, job.controls.hidden)) return [];
  if (!(await worksOnHost(path))) return [];
  const { environment, cwd } = job.command;
  const agent = lookUp(environment, 'SSH_AUTH_SOCK');
  const isAgent = agent && canonical(agent, cwd) === path;
  const listener = listenerOf(inodeAt(path));
  const service = isAgent ? { name: 'the ssh agent' } : serviceOf(path, 0, listener);
  const subject = quotePath(path);
  return [explain({ code: 'refused-socket', path, subject, service, listener, share: path })];
}

export function explainPeer(peer: RefusedPeer): Explanation {
  const { protocol, host, port } = peer;
  const listener = listenerOf(peer.listener);
  // What runs things on another machine can do no harm to this one.
  const known = serviceOf(protocol === 'abstract' ? host : '', port, listener);
  const isElsewhere = known?.instead !== undefined && peer.listener === undefined;
  const service = isElsewhere ? { name: known.name } : known;
  const refusal = { code: 'refused-peer', service, listener, share: '*:*' } as const;
  if (protocol === 'abstract')
    return explain({ ...refusal, subject: `the socket ${visible(host)}` });
  if (protocol === 'unknown')
    return explain({ ...refusal, subject: 'a peer that its process does not let whatif see' });
  const endpoint = endpointOf(peer);
  const subject = protocol === 'udp' ? `${endpoint} over UDP` : endpoint;
  return explain({ ...refusal, subject, share: endpoint });
}
