import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { importOrder } from './scripts/import-order.js';

// Within each of these folders, an entry may import only from those in earlier rows. "*" stands for
// the files that no row names. test/imports.test.js refuses any circle among files.
const ORDERS = {
  'src': [
    ['base'],
    ['tree'],
    ['git'],
    ['conflict'],
    ['store'],
    ['backends', 'commit'],
    ['explain'],
    ['sandbox'],
    ['export', 'review', 'check'],
    ['config'],
    ['library'],
    ['cli', 'index.ts'],
  ],
  'src/base': [
    ['text'],
    ['*'],
    ['platform'],
    ['helper', 'places.ts', 'terminal'],
    ['caches.ts', 'fs', 'secrets'],
  ],
  'src/backends': [
    ['scan', 'selinux'],
    ['*'],
    ['fence'],
    ['clone', 'overlay'],
    ['frozen', 'registry.ts'],
    ['choose.ts'],
  ],
  'src/sandbox': [
    ['*'],
    ['checkpoints', 'network', 'options'],
    ['agent', 'obstacles', 'secrets'],
    ['private'],
    ['frozen'],
    ['commit.ts'],
    ['running'],
    ['run'],
    ['sandbox-lock.ts'],
    ['sandbox.ts'],
    ['attend', 'past-commit.ts', 'persist.ts', 'policy.ts'],
  ],
};

// These of tap's assertions compare with ==, and so take '1\n' for 1, and '' for an exit status of 0.
const LOOSE_COMPARISONS = [
  {
    selector: 'CallExpression[callee.property.name=/^(same|matchOnly)$/]',
    message: 'Use strictSame or matchOnlyStrict.',
  },
  {
    // The `has` of a Set or a Map takes one argument.
    selector: 'CallExpression[callee.property.name="has"][arguments.length>1]',
    message: 'Use hasStrict.',
  },
  {
    selector:
      'CallExpression[callee.property.name="match"][arguments.length>1]' +
      ':not([arguments.1.regex], [arguments.1.value=type(string)], [arguments.1.type=/^(TemplateLiteral|NewExpression)$/])',
    message: 'Use matchStrict, unless the pattern is plainly a string or a regular expression.',
  },
];

export default typescript.config(
  { ignores: ['dist', '.build', '.tap'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      'eqeqeq': 'error',
      'prefer-const': ['error', { destructuring: 'all' }],
      'no-control-regex': 'off',
    },
  },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { whatif: { rules: { 'import-order': importOrder } } },
    linterOptions: { noInlineConfig: true },
    rules: {
      'whatif/import-order': ['error', ORDERS],
      // See scripts/build/parts.js.
      'no-restricted-syntax': [
        'error',
        {
          selector:
            'ExportAllDeclaration, ExportNamedDeclaration > VariableDeclaration[kind="let"]',
          message: "The command's parts share only named exports that never change.",
        },
      ],
    },
  },
  {
    files: ['test/**', 'scripts/**'],
    rules: {
      'no-restricted-syntax': ['error', ...LOOSE_COMPARISONS],
      'no-restricted-imports': [
        'error',
        { name: 'node:assert', message: 'Use node:assert/strict.' },
      ],
    },
  },
);
