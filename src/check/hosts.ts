// The rule `allow-host` of `whatif check`: no connection may be refused.
import type { Connection } from '../base/access.js';
import { optionToAllow } from '../sandbox/connections.js';
import { counted } from '../base/text/units.js';
import { type Verdict, verdictOn } from './model.js';
import { titleOf } from './rules.js';

const RULE = 'allow-host';
const MOST_IN_HINT = 20;

export function judgeConnections(
  hosts: readonly string[],
  connections: readonly Connection[],
): Verdict {
  const title = titleOf(RULE, ...hosts) || 'no host is allowed';
  const refused = connections.filter(({ allowed }) => !allowed);
  if (refused.length === 0) return verdictOn(RULE, title, 'passed', 'no connection was refused');
  const options = [...new Set(refused.map(optionToAllow))].slice(0, MOST_IN_HINT);
  return verdictOn(RULE, title, 'failed', `${counted(refused.length, 'connection')} refused`, {
    hint: `If that is meant to work, add: ${options.join(' ')}`,
  });
}
