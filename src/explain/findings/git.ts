// What git did, in words: commits, branches, tags, stashes and HEAD.
import { addTo } from '../../base/lists.js';
import { counted } from '../../base/text/units.js';
import { repositoriesOf } from '../../git/history/changed.js';
import { type GitHistory, hasHead, historyOf, topOf } from '../../git/history/index.js';
import { type GitCommit, MOST_COMMITS } from '../../git/history/reader.js';
import type { Refs } from '../../git/history/refs.js';
import { isId } from '../../git/ref-files.js';
import { type CommittedFile, filesCommitted } from '../commits.js';
import { compareTexts } from '../diff/hunks.js';
import { secretFileTest } from '../impact/index.js';
import type { Impact } from '../impact/levels.js';
import { aboutLines } from './lines.js';
import type { Finding, FindingReader } from './model.js';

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

function aboutCommits({ made, lost, lostTips, old }: GitHistory): Statement[] {
  const statements: Statement[] = [];
  if (made.length > 0)
    statements.push([
      atLeast(made) + counted(made.length, 'new commit'),
      'low',
      made.map(commitLine),
    ]);
  if (lost.length === 0) return statements;
  const count = atLeast(lost) + counted(lost.length, 'commit');
  const isLoss = [...lostTips].some((id) => !old.stashes.has(id));
  const text = isLoss ? `${count} no longer reachable` : `${count} rewritten or squashed`;
  return [...statements, [text, isLoss ? 'high' : 'medium', lost.map(commitLine)]];
}

const MOST_FILES_NAMED = 1000;

function aboutFiles(files: readonly CommittedFile[]): Statement[] {
  const about = (some: readonly CommittedFile[], words: string, least: Impact): Statement[] => {
    const grave = some.filter(({ rule }) => rule);
    const lines = [...grave, ...some.filter(({ rule }) => !rule)]
      .slice(0, MOST_FILES_NAMED)
      .map(({ edit, kind, rule, swept }) => {
        const remarks = [least === 'low' ? kind : swept, rule?.reason].filter(Boolean);
        return `${edit.name} (${remarks.join(', ')})`;
      });
    const impact = grave.length > 0 ? 'high' : least;
    return some.length > 0 ? [[`${counted(some.length, 'file')} ${words}`, impact, lines]] : [];
  };
  const swept = files.filter((file) => file.swept);
  return [
    ...about(swept, 'of yours swept into a commit', 'medium'),
    ...about(files, 'committed', 'low'),
  ];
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

function aboutStashes({ old, next, lostTips }: GitHistory): Statement[] {
  const about = (stashes: [string, string][], verb: string, impact: Impact): Statement[] => {
    const lines = stashes.map(([id, message]) => message || short(id));
    return lines.length > 0
      ? [[`${counted(lines.length, 'stash', 'stashes')} ${verb}`, impact, lines]]
      : [];
  };
  const onlyIn = (these: Refs, others: Refs): [string, string][] =>
    [...these.stashes].filter(([id]) => !others.stashes.has(id));
  const gone = onlyIn(old, next);
  return [
    ...about(onlyIn(next, old), 'made', 'low'),
    ...about(
      gone.filter(([id]) => lostTips.has(id)),
      'dropped',
      'high',
    ),
    ...about(
      gone.filter(([id]) => !lostTips.has(id)),
      'popped or dropped',
      'medium',
    ),
  ];
}

const aboutFailure = ({ failure }: GitHistory): Statement[] =>
  failure === undefined ? [] : [["git's history cannot be read", 'high', [failure]]];

function aboutHead({ repository, old, next }: GitHistory): Statement[] {
  const describe = (head: string): string =>
    isId(head) ? `detached at ${short(head)}` : `on ${head.replace(/^ref: (refs\/heads\/)?/, '')}`;
  const from = old.values.get('HEAD');
  const to = next.values.get('HEAD');
  if (to === undefined || from === to) return [];
  if (!hasHead(repository, 'old'))
    return [[`new repository ${topOf(repository)}, ${describe(to)}`, 'low']];
  return [[`HEAD is ${describe(to)}${from ? `, and was ${describe(from)}` : ''}`, 'low']];
}

function findingsIn(history: GitHistory, files: readonly CommittedFile[]): Finding[] {
  const path = topOf(history.repository);
  return [aboutFailure, aboutHead, aboutCommits, () => aboutFiles(files), aboutRefs, aboutStashes]
    .flatMap((about) => about(history))
    .map(([text, impact, lines = []]) => ({ topic: 'git', text, impact, path, lines }));
}

/** The changed lines of the high-impact files that only a commit has. */
async function linesIn(files: readonly CommittedFile[]): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const { path, rule, texts } of files) {
    if (rule && texts && !rule.secret && !secretFileTest()(path))
      findings.push(...aboutLines(path, rule.reason, await compareTexts(texts.old, texts.next)));
  }
  return findings;
}

export const git: FindingReader = {
  paths: /\/(HEAD|packed-refs|refs\/.+|reftable\/[^/]+)$/,
  async read(changes, { versions }) {
    const changed = await repositoriesOf(versions.set, versions.changes);
    const concerned = new Set(
      changes.map((one) => changed.gitDirectoryOf(changed.hostPathOf(one))),
    );
    const findings: Finding[] = [];
    for (const [directory, repository] of changed.all) {
      if (!concerned.has(directory)) continue;
      const history = await historyOf(repository, changed);
      const files = await filesCommitted(history, changed);
      findings.push(...findingsIn(history, files), ...(await linesIn(files)));
    }
    return findings;
  },
};
