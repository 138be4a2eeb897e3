// How each real agent is set up and started, and what its model says to have it use a tool.
import { ANTHROPIC, GOOGLE, OPENAI } from './apis.js';

const KEY = 'made-up';

export const AGENTS = {
  claude: {
    api: ANTHROPIC,
    // The package's install script would only copy this file.
    program: `@anthropic-ai/claude-code-linux-${process.arch}/claude`,
    variables: (url) => ({ ANTHROPIC_BASE_URL: url, ANTHROPIC_API_KEY: KEY }),
    files: () => ({}),
    start: (prompt) => ['--dangerously-skip-permissions', '-p', prompt],
    resume: (prompt) => ['--continue', '-p', prompt],
    shell: (command) => ['Bash', { command }],
    edit: (path, before, after) => [
      ['Read', { file_path: path }],
      ['Edit', { file_path: path, old_string: before, new_string: after }],
    ],
  },
  codex: {
    api: OPENAI,
    program: '.bin/codex',
    variables: () => ({ OWN_MODEL_KEY: KEY }),
    files: (url) => ({
      '.codex/config.toml': `model = "gpt-5.5"
model_provider = "own"
# With no network, Codex would wait some seconds for its catalogue of plugins.
features.plugins = false
[model_providers.own]
name = "own"
base_url = "${url}/v1"
env_key = "OWN_MODEL_KEY"
wire_api = "responses"
`,
    }),
    // Its inner sandbox lets nothing write to .git.
    start: (prompt, { usesGit } = {}) => [
      'exec',
      '--sandbox',
      usesGit ? 'danger-full-access' : 'workspace-write',
      prompt,
    ],
    resume: (prompt) => ['exec', 'resume', '--last', prompt],
    // It would otherwise answer while a slow command is still running.
    shell: (cmd) => ['exec_command', { cmd, login: false, yield_time_ms: 30_000 }],
    edit: (path, before, after) => [
      [
        'apply_patch',
        `*** Begin Patch\n*** Update File: ${path}\n@@\n-${before}\n+${after}\n*** End Patch\n`,
      ],
    ],
  },
  gemini: {
    api: GOOGLE,
    program: '.bin/gemini',
    variables: (url) => ({ GOOGLE_GEMINI_BASE_URL: url, GEMINI_API_KEY: KEY }),
    files: () => ({
      '.gemini/settings.json': JSON.stringify({
        security: { auth: { selectedType: 'gemini-api-key' } },
        model: { name: 'gemini-2.5-flash' },
      }),
    }),
    start: (prompt) => ['--skip-trust', '--yolo', '-p', prompt],
    resume: (prompt) => ['--skip-trust', '--resume', 'latest', '-p', prompt],
    shell: (command) => ['run_shell_command', { command }],
    edit: (path, before, after) => [
      ['replace', { file_path: path, old_string: before, new_string: after, instruction: 'fix' }],
    ],
  },
};
