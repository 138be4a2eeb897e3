// What becomes of the machine's accounts and services: /etc/passwd and /etc/group, systemd's links,
// and launchd's and the desktop's files.
import { nameOf } from '../../base/paths.js';
import type { Finding, FindingReader } from './model.js';
import { isDirectory } from '../../base/fs/stat.js';
import { statOf } from '../../tree/model.js';

/** The fields of each line, by the name in the first. */
function recordsIn(text: string, fieldCount: number): Map<string, string[]> {
  const records = new Map<string, string[]>();
  for (const line of text.split('\n')) {
    // Comments, and the entries of NIS.
    if (/^([#+-]|\s*$)/.test(line)) continue;
    const [name = '', ...fields] = line.split(':');
    if (fields.length !== fieldCount - 1) throw new Error('a line has the wrong number of fields');
    records.set(name, fields);
  }
  return records;
}

function userChanges(before: string, after: string): string[] {
  const old = recordsIn(before, 7);
  const next = recordsIn(after, 7);
  const texts: string[] = [];
  for (const [name, [, uid]] of next)
    if (!old.has(name)) texts.push(`user ${name} added, with uid ${uid}`);
  for (const name of old.keys()) if (!next.has(name)) texts.push(`user ${name} removed`);
  return texts;
}

const membersOf = (fields: string[] | undefined): string[] =>
  (fields?.[2] ?? '').split(',').filter(Boolean);

function groupChanges(before: string, after: string): string[] {
  const old = recordsIn(before, 4);
  return [...recordsIn(after, 4)].flatMap(([group, fields]) => {
    const earlier = new Set(membersOf(old.get(group)));
    const joining = membersOf(fields).filter((name) => !earlier.has(name));
    return joining.map((name) => `user ${name} joins the group ${group}`);
  });
}

export const users: FindingReader = {
  paths: /\/etc\/(passwd|group)$/,
  read: (changes, { versions }) =>
    changes
      .filter(({ kind }) => kind === 'modified')
      .toReversed()
      .flatMap((change) => {
        const { path } = change;
        const compare = nameOf(path) === 'passwd' ? userChanges : groupChanges;
        const texts = compare(versions.before(change), versions.after(change));
        return texts.map((text): Finding => ({ topic: 'users', text, impact: 'high', path }));
      }),
};

const NOUNS: Record<string, string> = {
  timer: 'timer',
  socket: 'socket',
  plist: 'launchd job',
  desktop: 'autostart entry',
};

export const services: FindingReader = {
  paths:
    /\/systemd\/(system|user)\/[^/]+\.(wants|requires)\/[^/]+$|\/Launch(Agents|Daemons)\/[^/]+\.plist$|\/(\.config|xdg)\/autostart\/[^/]+\.desktop$/,
  read(changes) {
    // A unit that several targets want is named once.
    const findings = new Map<string, Finding>();
    for (const change of changes) {
      const { kind, path } = change;
      if ((kind !== 'added' && kind !== 'deleted') || isDirectory(statOf(change))) continue;
      const name = nameOf(path);
      const noun = NOUNS[name.slice(name.lastIndexOf('.') + 1)] ?? 'service';
      const text = `${noun} ${name} ${kind === 'added' ? 'enabled' : 'disabled'}`;
      findings.set(text, { topic: 'services', text, impact: 'high', path });
    }
    return [...findings.values()];
  },
};
