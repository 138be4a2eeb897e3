// What a finding is, and what a reader of findings gets and gives.
import type { Assess, Impact } from '../impact/index.js';
import type { Change } from '../../tree/model.js';
import type { Versions } from './versions.js';

/** Something that a command did, in a person's terms: a commit made, a table dropped. */
export interface Finding {
  /** "lines" are the changed lines of a high-impact text file. */
  topic: 'git' | 'databases' | 'packages' | 'programs' | 'services' | 'users' | 'lines';
  /** For people; the wording may change. It has no control characters. */
  text: string;
  impact: Impact;
  /** The file or repository that it was read from. Absolute. */
  path: string;
  /** Details, such as each commit or package. They have no control characters. */
  lines?: string[];
}

export interface ReaderContext {
  versions: Versions;
  impactOf: Assess;
  signal: AbortSignal | undefined;
}

export interface FindingReader {
  /** The paths that it reads, written with slashes. */
  paths: RegExp;
  /** Gets the changes at those paths. Throws on a file that it cannot understand. */
  read(changes: readonly Change[], context: ReaderContext): Finding[] | Promise<Finding[]>;
}
