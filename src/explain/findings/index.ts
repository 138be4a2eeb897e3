// What a command did, read from the old and new versions of the files that it changed.
// Nothing that the sandbox wrote is ever run.
import { addTo } from '../../base/lists.js';
import { withSlashes } from '../../base/paths.js';
import { checkAborted, forEachYielding, type ProgressMonitor } from '../../base/progress.js';
import { encode } from '../../base/text/bytes.js';
import { visible } from '../../base/text/quote.js';
import { type Assess, assess } from '../impact/index.js';
import { VERDICTS } from '../impact/rules.js';
import type { Change, ChangeSet } from '../../tree/model.js';
import type { Changes } from '../../tree/stream.js';
import { changedDatabases } from './databases.js';
import { git } from './git.js';
import { changedLines } from './lines.js';
import { services, users } from './machine.js';
import type { Finding, FindingReader } from './model.js';
import { cargo, cargoGlobal } from './packages/cargo.js';
import { dpkg } from './packages/dpkg.js';
import { npm, npmGlobal } from './packages/npm.js';
import { pnpm } from './packages/pnpm.js';
import { python } from './packages/python.js';
import { poetry, uv } from './packages/python-locks.js';
import { yarn } from './packages/yarn.js';
import { programReader } from './programs.js';
import { Versions } from './versions.js';

export type { Finding };

/** In the order in which their findings are shown. A new ecosystem is a file, and a line here. */
const allReaders = (): FindingReader[] => [
  git,
  dpkg,
  npm,
  pnpm,
  yarn,
  npmGlobal,
  uv,
  poetry,
  python,
  cargo,
  cargoGlobal,
  programReader(),
  services,
  users,
];

const LONGEST_TEXT = 300;

function printable(text: string): string {
  const short = text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}...` : text;
  return visible(short.toWellFormed());
}

function madeSafe({ lines, ...finding }: Finding): Finding {
  return {
    ...finding,
    text: printable(finding.text),
    path: encode(finding.path).toString(),
    ...(lines?.length ? { lines: lines.map(printable) } : {}),
  };
}

/** `assessed` saves assessing the changes once more, and `high` looking for those of high impact. */
export async function findingsOf(
  set: Pick<ChangeSet, 'directory' | 'isPast'>,
  changes: Changes,
  cwd: string,
  monitor: ProgressMonitor = {},
  assessed?: Assess,
  high: Iterable<Change> = changes,
): Promise<Finding[]> {
  const impactOf = assessed ?? (await assess(changes, cwd, monitor, set));
  const readers = allReaders();
  // One test for all readers, since nearly every path fails it.
  const anyReader = new RegExp(readers.map(({ paths }) => paths.source).join('|'));
  const concerned = new Map<FindingReader, Change[]>();
  await forEachYielding(changes, (change) => {
    const name = withSlashes(change.path);
    if (!anyReader.test(name) || impactOf(change) === VERDICTS.cache) return;
    for (const reader of readers) if (reader.paths.test(name)) addTo(concerned, reader, change);
  });

  const context = { versions: new Versions(set, changes), impactOf, signal: monitor.signal };
  const findings = await changedDatabases(context);
  for (const reader of readers) {
    const own = concerned.get(reader);
    try {
      if (own) findings.push(...(await reader.read(own, context)));
    } catch {
      // A damaged, huge or unknown file gives no finding. Its change is listed all the same.
    }
    checkAborted(monitor);
  }
  findings.push(...(await changedLines(context, high)));
  return findings.map(madeSafe);
}
