// How an option is described in a table, and the types of the values that it takes.

/** The heading that --help lists an option under. */
export type OptionGroup =
  | 'rules'
  | 'deciding'
  | 'sandbox'
  | 'choosing'
  | 'access'
  | 'running'
  | 'backend'
  | 'configuration'
  | 'output'
  | 'general'
  | 'try';

/** A table has one for each option, under its long name. */
export interface OptionDefinition {
  group: OptionGroup;
  /** The letter of its short form. */
  short?: string;
  /** It has only its short form. */
  shortOnly?: true;
  /** What its value is called in --help, such as PATH. Without one, it is a switch. */
  value?: string;
  /** The only values that it takes. */
  choices?: readonly string[];
  repeatable?: true;
  help: string;
}

/** What one use of the option gives, as it is typed. */
export type SingleValue<Definition> = Definition extends { choices: readonly (infer Choice)[] }
  ? Choice
  : Definition extends { value: string }
    ? string
    : true;

/** The options of a table that were given, by their long names and as they were typed. */
export type OptionValues<Table> = {
  -readonly [Name in keyof Table]?: Table[Name] extends { repeatable: true }
    ? SingleValue<Table[Name]>[]
    : SingleValue<Table[Name]>;
};

/** The names in a table. `Object.keys` alone would type them as any string. */
export const namesIn = <Table extends object>(table: Table): (keyof Table & string)[] =>
  Object.keys(table).filter((name): name is keyof Table & string => name in table);
