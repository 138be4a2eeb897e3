// Users that are added or removed, from /etc/passwd, and who joins a group, from /etc/group.
import { nameOf } from '../../base/paths.js';
import type { Finding, FindingReader } from './model.js';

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
