// What differs between two versions of a SQLite database. It is plain data, since it comes from
// another thread.

/** A row of the diff, or a line about some. */
export interface RowLine {
  role: 'range' | 'added' | 'removed' | 'remark';
  /** With its leading sign. */
  text: string;
}

export interface TableDifference {
  /** The new name, if it has one. */
  name: string;
  fate: 'added' | 'dropped' | 'kept';
  renamedFrom?: string;
  /** How many it had, and how many of them met each fate. */
  rows: {
    before: number;
    added: number;
    deleted: number;
    changed: number;
    /** The changed ones that lost a value, and did not merely get one for a NULL. */
    overwritten: number;
  };
  columns: {
    added: string[];
    /** `values` counts those that were not NULL. */
    dropped: { name: string; values: number }[];
    renamed: { from: string; to: string }[];
    retyped: { name: string; from: string; to: string }[];
  };
  /** Its SQL differs in what the columns do not tell: a constraint, or a default. */
  isRedefined: boolean;
}

/** What a schema has besides the tables that hold rows. */
export interface ObjectDifference {
  type: 'index' | 'view' | 'trigger' | 'virtual table';
  name: string;
  fate: 'added' | 'dropped' | 'changed';
}

export interface DatabaseDifference {
  /** Only those that differ. */
  tables: TableDifference[];
  objects: ObjectDifference[];
  /** If it differs. Many programs keep the number of their latest migration there. */
  userVersion?: { from: number; to: number };
  /** Empty unless the request asks for rows. */
  lines: RowLine[];
}

/** `problem` reads well after "not compared:". */
export type Comparison = DatabaseDifference | { problem: string };

export interface ComparisonRequest {
  /** Copies, which get written to, and a free path for working tables. */
  files: Record<'old' | 'next' | 'work', string>;
  /** How many to give as lines. */
  rows: 'none' | 'few' | 'all';
}
