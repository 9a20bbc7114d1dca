/** A prefix is of decoded paths. Otherwise `name` is a key, which covers every query unless it has one. */
export interface PurgeScope {
  readonly name: string;
  readonly isPrefix: boolean;
}

export interface Named {
  readonly key: string;
  readonly path: string;
}

/** Finds the purges that cover a title, the last of each name, at a cost that does not grow with their number. */
export function finderOf<Purge extends PurgeScope>(purges: readonly Purge[]): (title: Named) => Purge[] {
  const [keys, prefixes] = [new Map<string, Purge>(), new Map<string, Purge>()];
  for (const purge of purges) (purge.isPrefix ? prefixes : keys).set(purge.name, purge);
  const lengths = [...new Set([...prefixes.keys()].map(({ length }) => length))];
  return ({ key, path }) =>
    [
      keys.get(key),
      keys.get(key.split('?')[0]!),
      ...lengths.map((length) => prefixes.get(path.slice(0, length))),
    ].filter((purge) => purge !== undefined);
}

export function matcherOf(purges: readonly PurgeScope[]): (title: Named) => boolean {
  const find = finderOf(purges);
  return (title) => find(title).length > 0;
}
