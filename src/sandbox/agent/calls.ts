// Puts an agent's tool call into a few words, for the checkpoint before it.
import { isBelow, tailOf } from '../../base/paths.js';
import { isTable } from './keys.js';

const LONGEST_LABEL = 120;
/** The arguments that say most about a call, the best first. */
const TELLING = ['command', 'file_path', 'notebook_path', 'pattern', 'url', 'query', 'path'];
const FILE_IN_PATCH = /^\*\*\* \w+ File: (.*)$/gm;

/** `call` is what the agent gives its hook. */
export function labelOfCall(call: unknown): string {
  if (!isTable(call) || typeof call.tool_name !== 'string') return 'before a tool call';
  const { tool_name: tool, tool_input: given, cwd } = call;
  const input = isTable(given) ? given : {};
  const values = [...TELLING.map((key) => input[key]), ...Object.values(input)];
  let subject = values.find((value) => typeof value === 'string') ?? '';
  if (tool === 'apply_patch')
    subject = [...subject.matchAll(FILE_IN_PATCH)].map(([, file]) => file).join(', ');
  if (typeof cwd === 'string' && isBelow(subject, cwd)) subject = tailOf(subject, cwd);
  const label = `before ${tool}${subject && ': '}${subject}`.replace(/\s+/g, ' ').trim();
  const characters = [...label.slice(0, 2 * LONGEST_LABEL + 2)];
  return characters.length > LONGEST_LABEL
    ? `${characters.slice(0, LONGEST_LABEL).join('')}…`
    : label;
}
