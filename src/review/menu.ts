// Questions with several answers, and the review's own.
import { Layout, type Phrase } from '../terminal/layout.js';
import { showLines, terminalSize } from '../terminal/terminal.js';
import { ask } from './question.js';
import type { Scene } from './scene.js';

export interface Option<Answer extends string> {
  key: string;
  answer: Answer;
  help: string;
}

export const layoutNow = ({ palette }: Pick<Scene, 'palette'>): Promise<Layout> =>
  Layout.of(terminalSize().columns, palette);

/** "?" explains the options. Undefined if the user left, as with Ctrl-C. */
export async function choose<Answer extends string>(
  scene: Scene,
  prompt: Phrase[],
  options: readonly Option<Answer>[],
  enter?: Answer,
): Promise<Answer | undefined> {
  const keys = Object.fromEntries<Answer | 'help'>([
    ...options.map(({ key, answer }) => [key, answer] as const),
    ['?', 'help'],
  ]);
  for (;;) {
    const layout = await layoutNow(scene);
    const answer = await ask({
      prompt: `${layout.fill(prompt).join('\n')} `,
      keys,
      enter,
      signal: scene.signal,
    });
    if (answer !== 'help') return answer;
    showLines(
      options.flatMap(({ key, help }) =>
        layout
          .wrap([help], '     ')
          .map((line, index) =>
            index > 0 ? line : `  ${layout.paint([key, 'bold'])}${line.slice(3)}`,
          ),
      ),
    );
  }
}

const DECISIONS = [
  { key: 'y', answer: 'yes', label: '[y]es', help: 'commit these changes' },
  {
    key: 'n',
    answer: 'no',
    label: '[n]o, discard',
    help: 'discard the sandbox, with all that is in it',
  },
  { key: 'd', answer: 'diff', label: '[d]iff', help: 'show the changes line by line' },
  {
    key: 'p',
    answer: 'pick',
    label: '[p]ick',
    help: 'choose what to commit; the rest stays in the sandbox',
  },
  {
    key: 's',
    answer: 'shell',
    label: '[s]hell',
    help: 'open a shell in the sandbox, and come back here',
  },
  {
    key: 'k',
    answer: 'keep',
    label: '[k]eep',
    help: 'keep the sandbox for later; so do Enter and Ctrl-C',
  },
] as const;

export type Decision = (typeof DECISIONS)[number]['answer'];

export const QUESTION: Phrase[] = [
  ['Commit these changes?', 'bold'],
  ...DECISIONS.map(({ label }): Phrase => [label]),
];

export const askDecision = async (scene: Scene): Promise<Decision> =>
  (await choose(scene, QUESTION, DECISIONS, 'keep')) ?? 'keep';
