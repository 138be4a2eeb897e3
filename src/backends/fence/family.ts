// Finds and ends a command's processes where no helper is their parent.
// The functions that are exported use nothing outside themselves: the watchdog is made of their text.
import type * as ChildProcesses from 'node:child_process';
import type * as Files from 'node:fs';

export interface Process {
  pid: number;
  parent: number;
  name: string;
  /** By its environment or its directory, it belongs to the run. */
  marked: boolean;
  /** In milliseconds. Known on Windows only. */
  started?: number;
}

export interface Family {
  /** The run's directory, which the variables for temporary files lead into. */
  run: string;
  /** The command's process. Off Windows it is 0 once that has ended, since its number may be another's by then. */
  root: number;
  since: number;
  /** When the command ended, if it has. */
  until?: number;
}

export function listProcesses(
  { run }: Family,
  platform: string,
  fs: typeof Files,
  { spawnSync }: typeof ChildProcesses,
): Process[] {
  const ask = (file: string, ...words: string[]): string =>
    spawnSync(file, words, { encoding: 'utf8', maxBuffer: 2 ** 28, windowsHide: true }).stdout ??
    '';
  const isMarked = (environment: string): boolean =>
    environment.includes(`=${run}/tmp`) || environment.includes(`=${run}/cache`);
  const read = (look: () => string): string => {
    try {
      return look();
    } catch {
      return '';
    }
  };

  if (platform === 'win32') {
    const script =
      "Get-CimInstance Win32_Process | ? CreationDate | % { '{0} {1} {2} {3}' -f $_.ProcessId, $_.ParentProcessId, ([DateTimeOffset]$_.CreationDate).ToUnixTimeMilliseconds(), $_.Name }";
    const lines = ask(
      `${process.env.SystemRoot}\\System32\\WindowsPowerShell\\v1.0\\powershell.exe`,
      '-NoProfile',
      '-NonInteractive',
      '-Command',
      script,
    ).matchAll(/^(\d+) (\d+) (\d+) (.*)$/gm);
    return [...lines].map(([, pid, parent, started, name = '']) => ({
      pid: Number(pid),
      parent: Number(parent),
      name,
      marked: false,
      started: Number(started),
    }));
  }
  if (platform === 'linux') {
    return fs
      .readdirSync('/proc')
      .filter((pid) => /^\d+$/.test(pid))
      .flatMap((pid) => {
        const [, name, parent] =
          /^\d+ \((.*)\) [^Z] (\d+)/s.exec(
            read(() => fs.readFileSync(`/proc/${pid}/stat`, 'utf8')),
          ) ?? [];
        if (name === undefined) return [];
        const isStray =
          parent === '1' && read(() => fs.readlinkSync(`/proc/${pid}/cwd`)).startsWith(`${run}/`);
        return {
          pid: Number(pid),
          parent: Number(parent),
          name,
          marked: isStray || isMarked(read(() => fs.readFileSync(`/proc/${pid}/environ`, 'utf8'))),
        };
      });
  }
  // macOS may keep the environment of its own programs from ps, so orphans are also known by their directory.
  const places = ask(
    '/usr/sbin/lsof',
    '-w',
    '-a',
    '-d',
    'cwd',
    '-u',
    String(process.getuid?.()),
    '-Fpn',
  ).split(/^p/m);
  const inside = new Set(
    places.filter((place) => place.includes(`\nn${run}/`)).map((place) => parseInt(place, 10)),
  );
  return [
    ...ask('/bin/ps', '-axwwE', '-o', 'pid=,ppid=,state=,command=').matchAll(
      /^ *(\d+) +(\d+) +[^Z ]\S* +(\S+)(.*)$/gm,
    ),
  ].map(([, pid, parent, program = '', rest = '']) => ({
    pid: Number(pid),
    parent: Number(parent),
    name: program.replace(/.*\//, ''),
    marked: isMarked(rest) || (parent === '1' && inside.has(Number(pid))),
  }));
}

/** On Windows an orphan keeps its parent's number, and numbers are reused: a child is no older than its parent. */
export function pickFamily(
  processes: readonly Process[],
  { root, since, until = Infinity }: Family,
): Process[] {
  const isOfRoot = ({ pid, parent, started = since }: Process): boolean =>
    root > 0 && started >= since && started <= until && (pid === root || parent === root);
  const members = new Set(processes.filter((each) => each.marked || isOfRoot(each)));
  for (const member of members) {
    for (const each of processes)
      if (each.parent === member.pid && (each.started ?? 0) >= (member.started ?? 0))
        members.add(each);
  }
  return [...members];
}

export function signalEach(processes: readonly Process[], signal: NodeJS.Signals): void {
  for (const { pid } of processes) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has ended meanwhile.
    }
  }
}

/** A script for Node that reads a `Family` a line, and at the end of its input kills the last. */
export const watchdogScript = (): string => `
  let text = '';
  process.stdin.on('data', (data) => (text += data)).on('close', () => {
    const family = JSON.parse(text.trim().split('\\n').pop());
    const find = () => (${pickFamily.toString()})((${listProcesses.toString()})(family, process.platform, require('fs'), require('child_process')), family);
    for (let round = 0, left; round < 100 && (left = find()).length > 0; round++) (${signalEach.toString()})(left, 'SIGKILL');
  });`;
