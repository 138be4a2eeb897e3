import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

// A folder may import only from those in earlier rows.
const TIERS = [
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
  ['cli'],
];

const importRules = TIERS.flatMap((tier, index) =>
  tier.map((folder) => {
    const later = TIERS.slice(index)
      .flat()
      .filter((other) => other !== folder);
    const patterns = later.map((other) => ({
      regex: `^(\\.\\./)+${other}/`,
      message: `src/${folder} comes before src/${other}.`,
    }));
    return {
      files: [`src/${folder}/**`],
      rules: { 'no-restricted-imports': ['error', { patterns }] },
    };
  }),
);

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
  ...importRules,
);
