import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

// Imports point down this list only. Folders on one line may not import each other.
const layers = [
  ['api'],
  ['cli'],
  ['daemon'],
  ['http', 'rtsp', 'dashboard'],
  ['simulation'],
  ['cluster'],
  ['access'],
  ['cache'],
  ['replication'],
  ['jobs'],
  ['store'],
  ['scheduler'],
  ['admission'],
  ['disk'],
  ['media'],
  ['base'],
];

const layerRules = layers.flatMap((peers, depth) =>
  peers.map((folder) => {
    const above = layers.slice(0, depth + 1).flat();
    const regex = `^(\\.\\./)+(${above.filter((name) => name !== folder).join('|')})/`;
    const message = `${folder}/ may import only from the layers below it.`;
    return {
      files: [`src/${folder}/**`],
      rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
    };
  }),
);

export default typescript.config(
  { ignores: ['dist'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**/*.ts'], extends: [typescript.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      // Indexing a typed array inside its bounds needs `!` under noUncheckedIndexedAccess.
      '@typescript-eslint/no-non-null-assertion': 'off',
      '@typescript-eslint/no-confusing-void-expression': 'off',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  layerRules,
);
