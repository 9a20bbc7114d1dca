import { sep } from 'node:path';

/** Gives what takes the folder that all these files share off the name of one. */
export function nameShortener(files: readonly string[]): (file: string) => string {
  const parent = (path: string) => path.slice(0, path.lastIndexOf(sep) + 1);
  let folder = parent(files[0] ?? '');
  for (const file of files) while (!file.startsWith(folder)) folder = parent(folder.slice(0, -1));
  return (file) => file.slice(folder.length);
}

export function withShortNames<Title extends { readonly file: string }>(
  titles: readonly Title[],
  shorten = nameShortener(titles.map(({ file }) => file)),
): Title[] {
  return titles.map((title) => ({ ...title, file: shorten(title.file) }));
}
