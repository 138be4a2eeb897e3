// What git did, in words: commits, branches, tags, stashes and HEAD.
import { addTo } from '../../base/lists.js';
import { nameOf, parentOf } from '../../base/paths.js';
import { counted } from '../../base/text/units.js';
import type { Impact } from '../impact/levels.js';
import type { Finding, FindingReader } from './model.js';
import { type GitCommit, type GitHistory, historiesOf, MOST_COMMITS } from '../../git/history.js';
import { REF_FILE } from '../../git/repository.js';
import { isId, type Refs } from '../../git/refs.js';

type Statement = [text: string, impact: Impact, lines?: string[]];

const REF_KINDS = [
  { prefix: 'refs/heads/', noun: 'branch', plural: 'branches' },
  { prefix: 'refs/tags/', noun: 'tag', plural: 'tags' },
  { prefix: 'refs/remotes/', noun: 'remote branch', plural: 'remote branches' },
];

const short = (id: string): string => id.slice(0, 7);
const commitLine = ({ id, subject }: GitCommit): string => `${short(id)} ${subject}`;
const atLeast = ({ length }: readonly GitCommit[]): string =>
  length === MOST_COMMITS ? 'at least ' : '';

function aboutCommits({ made, lost }: GitHistory): Statement[] {
  const statements: Statement[] = [];
  if (made.length > 0)
    statements.push([
      atLeast(made) + counted(made.length, 'new commit'),
      'low',
      made.map(commitLine),
    ]);
  if (lost.length === 0) return statements;
  const copies = new Set(made.map(({ time, subject }) => `${time} ${subject}`));
  const isRewritten = lost.every(({ time, subject }) => copies.has(`${time} ${subject}`));
  const text = `${atLeast(lost)}${counted(lost.length, 'commit')} ${isRewritten ? 'rewritten, and ' : ''}no longer reachable`;
  return [...statements, [text, 'high', lost.map(commitLine)]];
}

function aboutRefs({ old, next }: GitHistory): Statement[] {
  const names = [...new Set([...next.values.keys(), ...old.values.keys()])];
  return REF_KINDS.flatMap(({ prefix, noun, plural }) => {
    const byVerb = new Map<string, string[]>();
    for (const name of names.filter((each) => each.startsWith(prefix))) {
      const from = old.values.get(name);
      const to = next.values.get(name);
      const label = name.slice(prefix.length);
      if (from === to || !isId(to ?? from ?? '')) continue;
      if (from === undefined) addTo(byVerb, 'made', label);
      else if (to === undefined) addTo(byVerb, 'deleted', `${label} (was ${short(from)})`);
      else addTo(byVerb, 'moved', `${label} (${short(from)} -> ${short(to)})`);
    }
    return [...byVerb].map(([verb, lines]): Statement => [
      `${counted(lines.length, noun, plural)} ${verb}`,
      verb === 'deleted' ? 'medium' : 'low',
      lines,
    ]);
  });
}

function aboutStashes({ old, next }: GitHistory): Statement[] {
  const onlyIn = (these: Refs, others: Refs, verb: string, impact: Impact): Statement[] => {
    const lines = [...these.stashes]
      .filter(([id]) => !others.stashes.has(id))
      .map(([, message]) => message);
    return lines.length > 0
      ? [[`${counted(lines.length, 'stash', 'stashes')} ${verb}`, impact, lines]]
      : [];
  };
  return [...onlyIn(next, old, 'made', 'low'), ...onlyIn(old, next, 'popped or dropped', 'medium')];
}

function aboutHead({ repository, old, next }: GitHistory): Statement[] {
  const describe = (head: string): string =>
    isId(head) ? `detached at ${short(head)}` : `on ${head.replace(/^ref: (refs\/heads\/)?/, '')}`;
  const from = old.values.get('HEAD');
  const to = next.values.get('HEAD') ?? '';
  if (from === undefined)
    return [[`new repository ${workTreeOf(repository)}, ${describe(to)}`, 'low']];
  return from === to ? [] : [[`HEAD is ${describe(to)}, and was ${describe(from)}`, 'low']];
}

const workTreeOf = (repository: string): string =>
  nameOf(repository) === '.git' ? parentOf(repository) : repository;

function findingsIn(history: GitHistory): Finding[] {
  const path = workTreeOf(history.repository);
  return [aboutHead, aboutCommits, aboutRefs, aboutStashes]
    .flatMap((about) => about(history))
    .map(([text, impact, lines = []]) => ({ topic: 'git', text, impact, path, lines }));
}

export const git: FindingReader = {
  paths: REF_FILE,
  async read(changes, { versions }) {
    const concerned = new Set(changes);
    const histories = await historiesOf(versions.set, versions.changes);
    return histories
      .filter((history) => history.changes.some((change) => concerned.has(change)))
      .flatMap(findingsIn);
  },
};
