// dist/hook.cjs, which an agent runs before each tool call: takes a checkpoint of the sandbox that it
// is in. All three agents describe the call alike, as JSON on stdin. It is a program of its own,
// since the agent waits for it.
import { readFileSync } from 'node:fs';
import { asWhatifError, attempt } from '../base/errors.js';
import { ownSocket } from '../base/platform/inside.js';
import { labelOfCall } from '../sandbox/agent/calls.js';
import { ask } from '../sandbox/running/client.js';

const PATIENCE_MS = 5000;

async function main(): Promise<void> {
  const call = attempt((): unknown => JSON.parse(readFileSync(0, 'utf8')));
  const socket = ownSocket();
  if (socket === undefined) return;
  const deadline = Date.now() + PATIENCE_MS;
  const endpoint = { socket, mayAppear: () => Date.now() < deadline };
  await ask(endpoint, { verb: 'checkpoint', text: labelOfCall(call) }, {});
}

main().catch((error: unknown) => {
  process.stderr.write(`whatif: no checkpoint was taken: ${asWhatifError(error).message}\n`);
  // Status 2 would block the call.
  process.exitCode = 1;
});
