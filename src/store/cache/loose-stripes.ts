import { isDeepStrictEqual } from 'node:util';
import type { LooseStripe } from './cache-scan.js';

/** Stripes that wait for their fellows, which are on disks that are away or still being scanned. */
export class LooseStripes {
  /** By the file's id. */
  private readonly groups = new Map<string, LooseStripe[]>();

  /** Gives all the stripes of a file, in order, if this was the last. */
  add(loose: LooseStripe): LooseStripe[] | undefined {
    const { identity } = loose.stripe.layout;
    const group = [...this.take(identity.copy), loose].sort((a, b) => a.stripe.layout.index - b.stripe.layout.index);
    const fits = ({ stripe: { layout } }: LooseStripe, index: number) =>
      layout.index === index && (layout.identity === identity || isDeepStrictEqual(layout.identity, identity));
    if (group.length === identity.disks.length && group.every(fits)) return group;
    this.groups.set(identity.copy, group);
    return undefined;
  }

  /** Those of a file that are on disks in service. They wait no longer. */
  take(id: string): LooseStripe[] {
    const group = this.groups.get(id) ?? [];
    this.groups.delete(id);
    return group.filter(({ stripe }) => !stripe.disk.isOut);
  }

  /** The ids of the files that match, by the disks that have given a stripe and those that have not. */
  select(matches: (given: readonly string[], lacking: readonly string[]) => boolean): string[] {
    return [...this.groups]
      .filter(([, group]) => {
        const given = group.filter(({ stripe }) => !stripe.disk.isOut).map(({ stripe }) => stripe.disk.id);
        const lacking = group[0]!.stripe.layout.identity.disks.filter((id) => !given.includes(id));
        return matches(given, lacking);
      })
      .map(([id]) => id);
  }
}
