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
    rules: {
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
  ...importRules,
);
