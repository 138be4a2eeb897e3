// Changes by path, for work that has to look them up or replace them. A long map lies on disk.
import { SpooledMap } from '../base/fs/spooled-map.js';
import { type ChangeLine, fromLine, toLine } from './line.js';
import type { Change } from './model.js';
import { type Changes, collect, type StreamedSet } from './stream.js';

export class ChangeMap<T extends Change = Change> extends SpooledMap<T, ChangeLine> {
  constructor(directory: string) {
    super(directory, { toLine, fromLine: (line) => fromLine(line) as T });
  }

  /** Of two changes at one path the deletion comes first, so the other one counts. */
  static of({ directory, changes }: Pick<StreamedSet, 'directory' | 'changes'>): ChangeMap {
    const map = new ChangeMap(directory);
    map.expect(changes.length);
    for (const change of changes) map.add(change);
    return map;
  }

  add(change: T): void {
    this.set(change.path, change);
  }

  /** Where what is made from these changes is spooled: nowhere, if they are few. */
  get spoolPlace(): string | undefined {
    return this.isLong ? this.directory : undefined;
  }

  toChanges(): Changes {
    return collect(this.values(), this.spoolPlace);
  }
}
