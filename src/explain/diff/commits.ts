// The diff of the files that new git commits have, and the work tree's changes do not show.
import { join } from 'node:path';
import type { Stat } from '../../base/fs/stat.js';
import { chunks, groupBy } from '../../base/lists.js';
import { checkAborted } from '../../base/progress.js';
import type { Palette } from '../../base/terminal/colour.js';
import { decode } from '../../base/text/bytes.js';
import { visible } from '../../base/text/quote.js';
import type { ChangesPlace } from '../../git/history/changed.js';
import { type Blob, withObjects } from '../../git/history/reader.js';
import type { Repository } from '../../git/repository.js';
import { writeBelow } from '../../git/scratch.js';
import type { Changes } from '../../tree/stream.js';
import type { Version } from '../../tree/version.js';
import { type CommittedFile, onlyInCommits, statOfBlob } from '../commits.js';
import { joinLines } from './batches.js';
import type { DiffLine } from './hunks.js';
import { asBytes, diffRoot, gitName, relativeName } from './names.js';
import { paintLine } from './paint.js';
import { type DiffOptions, versionLines } from './unified.js';

const FILES_AT_ONCE = 200;

const note = (text: string): DiffLine => ({ role: 'note', text: asBytes(`# ${text}`) });

function linesOf(
  repository: Repository,
  files: readonly CommittedFile[],
  root: string,
): Promise<DiffLine[]> {
  return withObjects(repository, async (reader) => {
    const blobs = files.flatMap(({ edit }) => [edit.old ?? [], edit.next ?? []].flat());
    const contents = await reader.read(blobs.map(({ id }) => id));
    const versionOf = (path: string, blob: Blob | undefined): Version | undefined => {
      const bytes = blob && contents.get(blob.id);
      if (!bytes) return undefined;
      const stat: Stat = { ...statOfBlob(blob), size: bytes.length };
      if (stat.type === 'symlink') stat.target = decode(bytes);
      return { path, stat, file: writeBelow(reader.directory, join('shown', blob.id), bytes) };
    };
    const sections: DiffLine[][] = [];
    for (const { path, kind, edit } of files) {
      const { id, subject } = edit.commit;
      const [old, next] = [versionOf(path, edit.old), versionOf(path, edit.next)];
      const about = `${gitName(relativeName(path, root))}: ${kind} in the commit ${id.slice(0, 7)}`;
      sections.push([note(`${about}, ${visible(subject)}`)]);
      // A submodule's commit is no blob either.
      if (!old === !edit.old && !next === !edit.next)
        sections.push(await versionLines(old, next, root));
      else sections.push([note('It is too large to show, or no file.')]);
    }
    return sections.flat();
  });
}

/** Many lines at a time. */
async function* commitLines(
  set: ChangesPlace,
  changes: Changes,
  options: DiffOptions,
): AsyncGenerator<DiffLine[]> {
  const all = await onlyInCommits(set, changes, options.cwd);
  for (const [repository, files] of groupBy(all, (file) => file.repository)) {
    for (const some of chunks(files, FILES_AT_ONCE)) {
      yield await linesOf(repository, some, diffRoot(options.cwd));
      checkAborted(options);
    }
  }
}

/** The same for a pipe, as comments, so that a patch does not put them into the work tree. */
export async function* commitComments(
  set: ChangesPlace,
  changes: Changes,
  options: DiffOptions,
): AsyncGenerator<Buffer> {
  for await (const lines of commitLines(set, changes, options))
    yield joinLines(
      lines.map((line) => (line.role === 'note' ? line : { ...line, text: `# ${line.text}` })),
    );
}

/** The same for a terminal. */
export async function* paintedCommits(
  set: ChangesPlace,
  changes: Changes,
  options: DiffOptions & { palette: Palette },
): AsyncGenerator<string> {
  for await (const lines of commitLines(set, changes, options))
    yield lines.map((line) => `${paintLine(line, options.palette)}\n`).join('');
}
