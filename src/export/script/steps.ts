// The commands of a script, in an order that works for any renames: all that leaves goes first, by its path on the
// host, and then all that arrives comes, by its final path.
import { comparePaths } from '../../base/paths.js';
import type { Version } from '../../changes/diff/content.js';
import { octalMode } from '../../changes/diff/notes.js';
import {
  bringsVersion,
  type Change,
  type ChangeSet,
  createsDirectory,
  originOf,
  removesDirectory,
  sourceOf,
} from '../../changes/model.js';
import { isDirectory, openMode, sameMtime, type Stat } from '../../fs/stat.js';
import { gid, uid } from '../../platform/user.js';
import { attributeCommands, hasChosenTime, type Held, timeWord } from './attributes.js';
import { inOneCommand, inPieces } from './content.js';
import type { Directories } from './directories.js';
import { findSources, type Source } from './sources.js';
import { word } from './words.js';

type Commands = Iterable<string> | AsyncIterable<string>;

/** Far below any system's limit on the length of a command. */
const MOST_OPERANDS = 30;

/** One path on each line, so that it can be taken out. */
function* forAll(command: string, paths: readonly string[]): Generator<string> {
  for (let at = 0; at < paths.length; at += MOST_OPERANDS)
    yield [command, ...paths.slice(at, at + MOST_OPERANDS)].join(
      paths.length > 1 ? ' \\\n  ' : ' ',
    );
}

/** POSIX has no command that makes these. */
export const cannotBeMade = ({ type }: Stat): boolean => type === 'socket' || type === 'device';

const linkCommand = ({ after }: Change): string => (after?.type === 'symlink' ? 'ln -P' : 'ln');

export class Steps {
  readonly #inPlace: Set<Change>;
  readonly #sources: Map<Change, Source>;

  /** `name` gives the shell word for a path. */
  constructor(
    private readonly set: Pick<ChangeSet, 'directory'>,
    private readonly changes: readonly Change[],
    private readonly directories: Directories,
    private readonly name: (path: string) => string,
  ) {
    this.#inPlace = new Set(
      changes.filter(
        (change) =>
          change.kind === 'modified' &&
          change.after?.type === 'file' &&
          (change.inPlace || directories.isPinned(change)),
      ),
    );
    this.#sources = findSources(changes, this.#inPlace);
  }

  /** Whether the script has to make the new version itself. */
  makes(change: Change): boolean {
    return bringsVersion(change) && !this.#sources.has(change);
  }

  versionOf(change: Change): Version {
    return { path: change.path, file: sourceOf(this.set, change), stat: change.after as Stat };
  }

  sections(): [title: string, commands: Commands][] {
    return [
      [
        'Open read-only directories for a while',
        forAll('chmod u+rwx', this.directories.closed.map(this.name)),
      ],
      ['Write into files that must stay the same file', this.#rewrite()],
      ['Delete', this.#leave()],
      ['Create, change and move', this.#arrive()],
      ['Set times', this.#times()],
      ['Set the modes and owners of directories', this.#finish()],
    ];
  }

  /** What a new entry has, if it is made with that mode. */
  #fresh(path: string, mode: number): Held {
    return { mode, uid, gid: this.directories.inheritsGroup(path) ? -1 : gid };
  }

  async *#rewrite(): AsyncGenerator<string> {
    for (const change of this.#inPlace) {
      const [path, before, version] = [
        this.name(originOf(change)),
        change.before as Stat,
        this.versionOf(change),
      ];
      const isLocked = before.uid === uid && (before.mode & 0o200) === 0;
      if (isLocked) yield `chmod u+w ${path}`;
      const command = inOneCommand(version, `cat > ${path}`);
      yield command ?? `: > ${path}`;
      if (command === undefined) yield* inPieces(version, path);
      // A write clears setuid and setgid.
      yield* attributeCommands(
        path,
        { ...before, mode: (isLocked ? before.mode | 0o200 : before.mode) & 0o1777 },
        version.stat,
      );
    }
  }

  *#leave(): Generator<string> {
    const { name } = this;
    const moved = new Set<string>();
    const late: [host: string, command: string][] = [];
    for (const [change, source] of this.#sources) {
      if (source.by === 'link') continue;
      if (source.by === 'move') moved.add(source.host);
      if (source.held === undefined) continue;
      if (source.by === 'move')
        late.push([source.host, `mv ${name(source.host)} ${name(source.held)}`]);
      else yield `${linkCommand(change)} ${name(source.host)} ${name(source.held)}`;
    }
    const gone = this.changes.filter(
      (change) =>
        (change.kind === 'deleted' || change.kind === 'replaced') && !moved.has(originOf(change)),
    );
    yield* forAll(
      'rm -f',
      gone
        .filter((change) => !removesDirectory(change))
        .map(originOf)
        .map(name),
    );
    // Never `rm -r`: what has come into a directory since the run stops the script, and is not lost.
    for (const path of gone.filter(removesDirectory).map(originOf))
      late.push([path, `rmdir ${name(path)}`]);
    for (const [, command] of late.sort(([a], [b]) => comparePaths(b, a))) yield command;
  }

  *#bring(change: Change, source: Source): Generator<string> {
    const path = this.name(change.path);
    if (change.kind === 'modified') yield `rm -f ${path}`;
    if (source.by === 'link') yield `${linkCommand(change)} ${this.name(source.path)} ${path}`;
    else
      yield `${source.by === 'move' || source.held ? 'mv' : linkCommand(change)} ${this.name(source.held ?? source.host)} ${path}`;
    if (source.by === 'move' && change.kind !== 'renamed')
      yield* attributeCommands(path, source.stat, change.after as Stat);
  }

  async *#make(change: Change): AsyncGenerator<string> {
    const [path, version] = [this.name(change.path), this.versionOf(change)];
    const { stat } = version;
    let mode = stat.mode & 0o777;
    if (stat.type === 'file') {
      const command = inOneCommand(version, `put ${octalMode({ mode })} ${path}`);
      yield command ?? `put ${octalMode({ mode: (mode = 0o600) })} ${path} < /dev/null`;
      if (command === undefined) yield* inPieces(version, path);
    } else {
      if (change.kind === 'modified') yield `rm -f ${path}`;
      if (cannotBeMade(stat)) return;
      yield stat.type === 'symlink'
        ? `ln -s -- ${word(stat.target ?? '')} ${path}`
        : `mkfifo -m ${octalMode({ mode })} ${path}`;
    }
    yield* attributeCommands(path, this.#fresh(change.path, mode), stat);
  }

  async *#arrive(): AsyncGenerator<string> {
    for (const change of this.changes) {
      const { path, kind, before, after } = change;
      const source = this.#sources.get(change);
      if (source?.by === 'link' && cannotBeMade(after as Stat)) continue;
      if (source) yield* this.#bring(change, source);
      else if (createsDirectory(change))
        yield `mkdir -m ${octalMode({ mode: openMode(after as Stat) & 0o777 })} ${this.name(path)}`;
      else if (bringsVersion(change) && !this.#inPlace.has(change)) yield* this.#make(change);
      else if (kind === 'metadata' && !isDirectory(after))
        yield* attributeCommands(this.name(path), before, after);
    }
  }

  *#times(): Generator<string> {
    const byTime = new Map<string, string[]>();
    for (const change of this.changes) {
      const { path, before, after } = change;
      if (!after || after.type === 'symlink') continue;
      const isSet = bringsVersion(change)
        ? this.makes(change) && hasChosenTime(after)
        : !sameMtime(before as Stat, after);
      const time = isSet ? timeWord(after) : undefined;
      if (time !== undefined && !byTime.get(time)?.push(this.name(path)))
        byTime.set(time, [this.name(path)]);
    }
    for (const [time, paths] of byTime) yield* forAll(`touch -c -m -d ${time}`, paths);
  }

  /** Last, and the deepest first, since a mode may close a directory. */
  *#finish(): Generator<string> {
    const all = this.changes
      .filter(({ after }) => isDirectory(after))
      .concat(this.directories.reclosing);
    for (const change of all.sort((a, b) => comparePaths(b.path, a.path))) {
      const { path, before } = change;
      const after = change.after as Stat;
      const made = this.#fresh(
        path,
        (openMode(after) & 0o777) | (this.directories.inheritsGroup(path) ? 0o2000 : 0),
      );
      const held =
        createsDirectory(change) || !before ? made : { ...before, mode: openMode(before) };
      yield* attributeCommands(this.name(path), held, after);
    }
  }
}
