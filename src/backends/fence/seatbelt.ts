// The fence on macOS: sandbox-exec, with a profile in which a later rule overrides an earlier one.
// docs/limits.md lists what stays open.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Protection } from './fence.js';
import type { Bounds, OpenPort } from '../backend.js';

// The rule on peers. A profile knows only "localhost" and "*" as
// hosts, and cannot tell whose a server is. So on this machine it closes the ports at which
// something listens when the command starts.

const WEB_PORTS = [80, 443];
const DNS_PORT = 53;

/** From rows such as "tcp46  0  0  *.5432  *.*  LISTEN" and "udp4  0  0  127.0.0.1.8125  *.*". */
export function parseListeningPorts(listing: string): number[] {
  const rows = listing.matchAll(/^(?:tcp|udp)\d* +\d+ +\d+ +\S+\.(\d+) +\*\.\*(?: +LISTEN)? *$/gm);
  return [...new Set([...rows].map(([, port]) => Number(port)))];
}

async function listeningPorts(): Promise<number[]> {
  const { stdout } = await promisify(execFile)('/usr/sbin/netstat', ['-anW'], {
    maxBuffer: 2 ** 28,
  });
  return parseListeningPorts(stdout);
}

const remote = (host: string, port: number | string): string => `(remote ip "${host}:${port}")`;

/** A later rule overrides an earlier one. */
export function networkRules(taken: readonly number[], open: readonly OpenPort[]): string[] {
  if (open.some(({ port, isLocal }) => port === '*' && !isLocal)) return [];
  const rule = (verb: string, filters: readonly string[]): string[] =>
    filters.length > 0 ? [`(${verb} network-outbound ${filters.join(' ')})`] : [];
  const closed = taken.filter((port) => port !== DNS_PORT);
  return [
    ...rule('deny', [remote('*', '*')]),
    ...rule('allow', [
      remote('localhost', '*'),
      ...[...WEB_PORTS, DNS_PORT].map((port) => remote('*', port)),
    ]),
    ...rule(
      'deny',
      closed.map((port) => remote('localhost', port)),
    ),
    ...rule(
      'allow',
      open.map(({ port, isLocal }) => remote(isLocal ? 'localhost' : '*', port)),
    ),
  ];
}

const SANDBOX_EXEC = '/usr/bin/sandbox-exec';

const USER_FOLDERS = '^/private/var/folders/[^/]+/[^/]+';
/** What mktemp puts after a prefix: 8 characters, or more. The profile's patterns have no {8,}. */
const RANDOM_SUFFIX = `[.]${'[A-Za-z0-9]'.repeat(8)}+`;

/** What `mktemp` and `mktemp -t NAME` make, and what is put into a directory of theirs. */
const MKTEMP = `${USER_FOLDERS}/T/[^/]*${RANDOM_SUFFIX}(/|$)`;

/** Apple's own tools ignore TMPDIR. */
export const SYSTEM_SCRATCH = [
  // The compiler's caches.
  `${USER_FOLDERS}/C/`,
  `${USER_FOLDERS}/T/(xcrun_db|TemporaryItems)`,
  MKTEMP,
  // The here-documents of /bin/sh.
  '^/private/(var/)?tmp/sh-thd',
];

const DEVICES =
  '^/dev/(null|zero|u?random|tty|ttys[0-9]+|ptmx|dtracehelper|fd/[0-9]+|std(in|out|err))$';

/** What a process outside the sandbox would do on the command's behalf. */
const DELEGATED_WRITES = [
  'user-preference-write', // defaults write
  'lsopen', // open
  'appleevent-send', // osascript
  'job-creation', // launchctl submit, load and bootstrap
  'file-mount',
  'file-unmount',
];

/** Any system service may write for its client, so only those that tools need can be reached. */
const OPEN_SERVICES = [
  // Users, groups and their temporary directories.
  'com.apple.system.opendirectoryd.libinfo',
  'com.apple.system.opendirectoryd.membership',
  'com.apple.system.DirectoryService.libinfo_v1',
  'com.apple.bsd.dirhelper',
  // Preferences, for reading: the service itself enforces user-preference-write.
  'com.apple.cfprefsd.agent',
  'com.apple.cfprefsd.daemon',
  // Logs and notifications.
  'com.apple.logd',
  'com.apple.system.logger',
  'com.apple.diagnosticd',
  'com.apple.system.notification_center',
  // The network, certificates and the keychain.
  'com.apple.SystemConfiguration.configd',
  'com.apple.SystemConfiguration.DNSConfiguration',
  'com.apple.dnssd.service',
  'com.apple.networkd',
  'com.apple.trustd',
  'com.apple.trustd.agent',
  'com.apple.ocspd',
  'com.apple.SecurityServer',
  // Watching files, pgrep, fonts and caffeinate.
  'com.apple.FSEvents',
  'com.apple.sysmond',
  'com.apple.fonts',
  'com.apple.PowerManagement.control',
];

/** Name lookups and the log. */
const OPEN_SOCKETS = ['/private/var/run/mDNSResponder', '/private/var/run/syslog'];

/** No setuid program can start in a sandbox. This one only reads, so it may run outside. */
const PS = '/bin/ps';

const regex = (pattern: string): string => `(regex #"${pattern}")`;
const socketAt = (filter: string): string => `(remote unix-socket ${filter})`;

/** A rule with no filter would apply to everything, so there is none for an empty list. */
const rule = (head: string, filters: readonly string[]): string[] =>
  filters.length > 0 ? [`(${head} ${filters.join(' ')})`] : [];

/** Only files, since a program needs to read the directories above its own. */
const filesIn = (filter: string): string => `(require-all ${filter} (vnode-type REGULAR-FILE))`;

/** The lists hold filters. */
function profile(
  precious: readonly string[],
  writable: readonly string[],
  unreadable: readonly string[],
): string[] {
  const openSockets = [
    ...OPEN_SOCKETS.map((path) => `(path-literal "${path}")`),
    `(path-regex #"${MKTEMP}")`,
  ];
  const openServices = OPEN_SERVICES.map((name) => `(global-name "${name}")`);
  return [
    '(version 1)',
    '(allow default)',

    '(deny file-write*)',
    `(allow file-write-data file-write-times ${regex(DEVICES)})`,
    ...rule('allow file-write*', SYSTEM_SCRATCH.map(regex)),
    ...rule('deny file-write*', precious),
    ...rule('allow file-write*', writable),
    ...rule('deny file-read-data', unreadable.map(filesIn)),
    ...rule('allow file-read-data', unreadable.length > 0 ? writable : []),
    // F_MAKECOMPRESSED and F_TRANSFEREXTENTS change a file that is open only for reading.
    "(if (defined? 'fcntl-command) (deny system-fcntl (fcntl-command 80 110)))",

    ...DELEGATED_WRITES.map((operation) => `(deny ${operation})`),
    '(deny mach-lookup)',
    ...rule('allow mach-lookup', openServices),
    // launchd is reached without a lookup, and not all that it does creates a job.
    '(deny process-exec (literal "/bin/launchctl"))',

    '(deny network-outbound (remote unix-socket))',
    ...rule('allow network-outbound', [...openSockets, ...writable].map(socketAt)),

    // Its process group holds whatif, which an editor's Ctrl-Z has to stop too.
    '(deny signal)',
    '(allow signal (target same-sandbox) (target pgrp))',
    `(allow process-exec (literal "${PS}") (with no-sandbox))`,
  ];
}

/** Paths go in as parameters, so no name can be read as part of the profile. */
export function withSeatbelt(
  words: readonly string[],
  bounds: Bounds,
  takenPorts: readonly number[] = [],
): string[] {
  const { writable, precious, unreadable = [], openPorts = [] } = bounds;
  const paths = [...precious, ...writable, ...unreadable];
  const filters = paths.map((_, index) => `(subpath (param "P${index}"))`);
  const take = ({ length }: readonly string[]): string[] => filters.splice(0, length);
  const rules = [
    ...profile(take(precious), take(writable), take(unreadable)),
    ...networkRules(takenPorts, openPorts),
  ];
  const parameters = paths.flatMap((path, index) => ['-D', `P${index}=${path}`]);
  return [SANDBOX_EXEC, ...parameters, '-p', rules.join('\n'), '--', ...words];
}

export const behindSeatbelt = async (words: readonly string[], bounds: Bounds): Promise<string[]> =>
  withSeatbelt(words, bounds, await listeningPorts());

/** It fails if whatif is in a sandbox already, or if this macOS does not understand the profile. */
export async function trySeatbelt(): Promise<Protection> {
  const bounds = { run: '/var/empty', writable: ['/var/empty'], precious: ['/usr'] };
  const [program = '', ...words] = withSeatbelt(['/usr/bin/true'], bounds, [1]);
  try {
    await promisify(execFile)(program, words);
    return { level: 'full', mechanism: 'sandbox-exec' };
  } catch (error) {
    const complaint = /^sandbox-exec: (.*)/m.exec(String(error))?.[1];
    return {
      level: 'none',
      mechanism: 'none',
      gap: `sandbox-exec ${complaint ? `refuses to work (${complaint})` : 'cannot be run'}`,
      fix: 'Run whatif outside any other sandbox.',
    };
  }
}
