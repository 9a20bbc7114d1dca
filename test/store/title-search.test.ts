import { expect, test } from 'vitest';
import { searchPaths } from '../../src/store/title-search.js';

function shelfOf(paths) {
  const sorted = paths.toSorted();
  return { paths: ({ after, limit }) => sorted.filter((path) => path > after).slice(0, limit) };
}

test.each([
  ['amelie', ['Films/Amélie.mkv']],
  ['  MKV   amé ', ['Films/Amélie.mkv']],
  ['ΟΔΟΣ', ['οδόστρωμα.mp4']],
  ['.*', []],
  ['(1', ['a (1).mkv']],
  ['', ['Films/Amélie.mkv', 'a (1).mkv', 'οδόστρωμα.mp4']],
])('"%s" finds %j', async (words, expected) => {
  const shelf = shelfOf(['Films/Amélie.mkv', 'a (1).mkv', 'οδόστρωμα.mp4']);
  expect(await searchPaths(shelf, [], { words, after: '', limit: 9 })).toEqual(expected);
});

test.each(['77', '1 2 3', '4999'])(
  'pages of "%s" hold each match once and in order, from both sources',
  async (words) => {
    const all = Array.from({ length: 5000 }, (_, i) => `${(i * 1237) % 5000}.avi`);
    const [shelf, others] = [shelfOf(all.slice(0, 3000)), all.slice(2000)];
    const found = [];
    for (let page; page?.length !== 0; found.push(...page)) {
      page = await searchPaths(shelf, others, { words, after: found.at(-1) ?? '', limit: 40 });
    }
    expect(found).toEqual(all.filter((path) => words.split(' ').every((word) => path.includes(word))).sort());
  },
);
