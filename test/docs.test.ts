import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path/posix';
import { expect, test } from 'vitest';

const at = (path) => new URL(`../${path}`, import.meta.url);
/** npm adds the first two by itself. */
const SHIPPED = ['README.md', 'LICENSE', ...JSON.parse(readFileSync(at('package.json'), 'utf8')).files];
const PAGES = SHIPPED.filter((path) => path !== 'dist')
  .flatMap((path) =>
    statSync(at(path)).isDirectory()
      ? readdirSync(at(path), { recursive: true }).map((name) => `${path}/${name}`)
      : path,
  )
  .filter((path) => path.endsWith('.md'));

const proseOf = (page) => readFileSync(at(page), 'utf8').replace(/^```[^]*?^```/gm, '');
/** As GitHub makes them. */
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.+)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

function faultOf(page: string, link: string): string | undefined {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  if (!existsSync(at(target))) return 'no such file';
  if (!SHIPPED.some((shipped) => `${target}/`.startsWith(`${shipped}/`))) return 'not in the package';
  return anchor === undefined || anchorsOf(target).includes(anchor) ? undefined : 'no such heading';
}

test('every link in the pages that are shipped leads to a file and a heading in the package', () => {
  const links = PAGES.flatMap((page) =>
    [...proseOf(page).matchAll(/\]\((?!\w+:)([^)\s]+)\)/g)].map(([, link]) => [page, link, faultOf(page, link)]),
  );
  expect(links.length).toBeGreaterThan(PAGES.length);
  expect(links.filter(([, , fault]) => fault)).toEqual([]);
  expect(['none.md', '../bench/soak.js', 'api.md#none'].map((link) => faultOf('docs/http.md', link))).toEqual([
    'no such file',
    'not in the package',
    'no such heading',
  ]);
});
