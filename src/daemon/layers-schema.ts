import { z } from 'zod';
import { withoutRoot } from '../cache/layers/declared.js';
import { LAYERS_MAX } from '../cache/layers/playlist.js';
import { keyOfName } from '../cache/origin/keys.js';
import { path, table } from './config-shapes.js';

const DECLARATIONS_MAX = 10_000;

const starsIn = (file: string) => file.split('*').length - 1;

const file = path.refine(
  (text) => !text.includes('?') && keyOfName(withoutRoot(text), 'drop') !== undefined,
  'expected a path under origin.url, with no query, such as "films/a-360p.mp4"',
);

const files = z
  .array(file, 'expected a list of paths, the base layer first, such as ["a-360p.mp4", "a-720p.mp4"]')
  .min(2, 'a layered title needs two files or more')
  .max(LAYERS_MAX, `the most is ${LAYERS_MAX} layers`)
  .refine(
    (all) => [0, 1].some((stars) => all.every((each) => starsIn(each) === stars)),
    'give each path one *, or give none of them any',
  );

export const layersSchema = z
  .array(table({ files }), 'write each layered title under [[cache.layers]], with two brackets')
  .max(DECLARATIONS_MAX, `the most is ${DECLARATIONS_MAX}; a path with a * covers many titles`)
  .superRefine((declarations, context) => {
    const seen = new Set<string>();
    for (const [index, declaration] of declarations.entries()) {
      for (const name of declaration.files.map(withoutRoot)) {
        const message = `${JSON.stringify(name)} is listed twice; a file can be only one layer`;
        if (seen.has(name)) context.addIssue({ code: 'custom', path: [index, 'files'], message });
        seen.add(name);
      }
    }
  })
  .default([]);
