// The profile of the fence on macOS, in which a later rule overrides an earlier one. docs/limits.md
// lists what stays open.
import type { Bounds, OpenPort } from '../backend.js';

/** What a profile needs to know of the machine, besides the bounds. */
export interface Surroundings {
  takenPorts: readonly number[];
  /** The entries of `TMP`. Undefined if that is to stay closed. */
  inTmp: readonly string[] | undefined;
  /** Ends each record in the log that whatif wants: see seatbelt-log.ts. */
  message: string;
}

export const TMP = '/private/tmp';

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

const remote = (host: string, port: number | string): string => `(remote ip "${host}:${port}")`;

/** A later rule overrides an earlier one. */
export function networkRules(
  taken: readonly number[],
  open: readonly OpenPort[],
  told: readonly string[] = [],
): string[] {
  if (open.some(({ port, isLocal }) => port === '*' && !isLocal)) return [];
  const rule = (verb: string, filters: readonly string[]): string[] => {
    const parts = [verb, 'network-outbound', ...filters, ...(verb === 'deny' ? told : [])];
    return filters.length > 0 ? [`(${parts.join(' ')})`] : [];
  };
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

/** For -x. The resolver would ask a name server on the command's behalf. */
function noNetworkRules(taken: readonly number[]): string[] {
  return [
    `(deny network-outbound ${remote('*', '*')} ${socketAt(`(path-literal "${RESOLVER}")`)})`,
    `(allow network-outbound ${remote('localhost', '*')})`,
    ...rule(
      'deny network-outbound',
      taken.map((port) => remote('localhost', port)),
    ),
    '(deny mach-lookup (global-name "com.apple.dnssd.service"))',
  ];
}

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
  'com.apple.securityd.xpc',
  // Watching files, pgrep, fonts and caffeinate.
  'com.apple.FSEvents',
  'com.apple.sysmond',
  'com.apple.fonts',
  'com.apple.PowerManagement.control',
];

/** Name lookups and the log. */
const RESOLVER = '/private/var/run/mDNSResponder';
const OPEN_SOCKETS = [RESOLVER, '/private/var/run/syslog'];

/** No setuid program can start in a sandbox. This one only reads, so it may run outside. */
const PS = '/bin/ps';

const regex = (pattern: string): string => `(regex #"${pattern}")`;
const socketAt = (filter: string): string => `(remote unix-socket ${filter})`;

/** A rule with no filter would apply to everything, so there is none for an empty list. */
const rule = (head: string, filters: readonly string[]): string[] =>
  filters.length > 0 ? [`(${head} ${filters.join(' ')})`] : [];

/** Only files, since a program needs to read the directories above its own. */
const filesIn = (filter: string): string => `(require-all ${filter} (vnode-type REGULAR-FILE))`;

type Filters = Record<'precious' | 'writable' | 'unreadable' | 'inTmp', readonly string[]>;

function profile(
  { precious, writable, unreadable, inTmp }: Filters,
  opensTmp: boolean,
  told: string,
): string[] {
  const belowTmp = opensTmp ? [regex(`^${TMP}/`)] : [];
  const openSockets = [
    ...OPEN_SOCKETS.map((path) => `(path-literal "${path}")`),
    `(path-regex #"${MKTEMP}")`,
  ];
  const openServices = OPEN_SERVICES.map((name) => `(global-name "${name}")`);
  return [
    '(version 1)',
    '(allow default)',

    `(deny file-write* ${told})`,
    `(allow file-write-data file-write-times ${regex(DEVICES)})`,
    ...rule('allow file-write*', SYSTEM_SCRATCH.map(regex)),
    ...rule('allow file-write*', belowTmp),
    // The log then says what to remove afterwards.
    ...rule(`allow file-write* (with report) ${told}`, opensTmp ? [regex(`^${TMP}/[^/]+$`)] : []),
    ...rule(`deny file-write* ${told}`, [...inTmp, ...precious]),
    ...rule('allow file-write*', writable),
    ...rule('deny file-read-data', unreadable.map(filesIn)),
    ...rule('allow file-read-data', unreadable.length > 0 ? writable : []),
    // F_MAKECOMPRESSED and F_TRANSFEREXTENTS change a file that is open only for reading.
    "(if (defined? 'fcntl-command) (deny system-fcntl (fcntl-command 80 110)))",

    ...DELEGATED_WRITES.map((operation) => `(deny ${operation} ${told})`),
    '(deny mach-lookup)',
    ...rule('allow mach-lookup', openServices),
    // launchd is reached without a lookup, and not all that it does creates a job.
    '(deny process-exec (literal "/bin/launchctl"))',

    `(deny network-outbound (remote unix-socket) ${told})`,
    ...rule('allow network-outbound', opensTmp ? [socketAt(`(subpath "${TMP}")`)] : []),
    ...rule(`deny network-outbound ${told}`, inTmp.map(socketAt)),
    ...rule('allow network-outbound', [...openSockets, ...writable].map(socketAt)),

    // Its process group holds whatif, which an editor's Ctrl-Z has to stop too.
    '(deny signal)',
    '(allow signal (target same-sandbox) (target pgrp))',
    `(allow process-exec (literal "${PS}") (with no-sandbox))`,
  ];
}

/** The options for sandbox-exec. Paths go in as parameters, so no name is read as part of the profile. */
export function seatbeltOptions(
  bounds: Bounds,
  { takenPorts, inTmp, message }: Surroundings,
): string[] {
  const { writable, precious, hidden = [], store = [], openPorts = [], keychains } = bounds;
  const parameters: string[] = [];
  const filtersFor = (paths: readonly string[]): string[] =>
    paths.map((path) => {
      const name = `P${parameters.length / 2}`;
      parameters.push('-D', `${name}=${path}`);
      return `(subpath (param "${name}"))`;
    });
  const filters = {
    precious: filtersFor(precious),
    // The process that stores a login writes the keychain's file itself, by way of a new one beside it.
    writable: filtersFor(keychains === undefined ? writable : [...writable, keychains]),
    unreadable: filtersFor([...hidden, ...store]),
    inTmp: filtersFor(inTmp ?? []),
  };
  const told = `(with message "${message}")`;
  const rules = [
    ...profile(filters, inTmp !== undefined, told),
    ...(bounds.noNetwork
      ? noNetworkRules(takenPorts)
      : networkRules(takenPorts, openPorts, [told])),
  ];
  return [...parameters, '-p', rules.join('\n')];
}
