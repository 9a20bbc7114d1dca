import type { CopyPlan, HeldCopy, HeldDisk, HeldTitle, Holdings } from '../../replication/manager.js';
import { bandwidthWith } from './paper-disk.js';

/** Every title fills one disk, whatever its length, so sizes are counted in disks. */
export class ArrayTitle implements HeldTitle {
  readonly sizeBytes = 1;
  /** Those who are served from the array. They move freely between its copies. */
  viewers = 0;
  held: readonly HeldCopy[] = [];

  constructor(
    readonly key: string,
    readonly streamsPerGroup: number,
    readonly bytesPerSecond: number,
  ) {}

  get hasRoom(): boolean {
    return this.viewers < this.held.length * this.streamsPerGroup;
  }

  copies(): readonly HeldCopy[] {
    return this.held;
  }
}

class OneTitleDisk implements HeldDisk {
  readonly capacityBytes = 1;
  held: (HeldCopy & { readonly title: ArrayTitle })[] = [];

  constructor(readonly id: string) {}

  get freeBytes(): number {
    return 1 - this.held.length;
  }

  get roomBytesPerSecond(): number {
    const title = this.held[0]?.title;
    const streams = title ? title.viewers / title.held.length : 0;
    return bandwidthWith(streams + 1) - streams * (title?.bytesPerSecond ?? 0);
  }

  copies(): readonly HeldCopy[] {
    return this.held;
  }
}

/** The array of Reisslein, Hartanto and Ross, section 5: localized placement, and one title on each disk. */
export class OneTitleArray implements Holdings {
  readonly width = 1;
  private readonly all: readonly OneTitleDisk[];

  constructor(disks: number) {
    this.all = Array.from({ length: disks }, (_, index) => new OneTitleDisk(String(index)));
  }

  disks(): readonly HeldDisk[] {
    return this.all;
  }

  canRemove(copies: readonly HeldCopy[]): boolean {
    return copies.every((copy) => {
      const { viewers, held, streamsPerGroup } = own(copy.title);
      const going = copies.filter(({ title }) => title === copy.title).length;
      return viewers <= (held.length - going) * streamsPerGroup;
    });
  }

  /** A copy takes no time to make. */
  carryOut(plan: CopyPlan): void {
    for (const copy of plan.evict) {
      const loser = own(copy.title);
      loser.held = loser.held.filter(({ id }) => id !== copy.id);
      this.all[Number(copy.id)]!.held = [];
    }
    const title = own(plan.title);
    const { id } = plan.disks[0]!;
    const copy = { id, title, diskIds: [id] };
    this.all[Number(id)]!.held = [copy];
    title.held = [...title.held, copy];
  }
}

function own(title: HeldTitle): ArrayTitle {
  if (title instanceof ArrayTitle) return title;
  throw new TypeError(`${title.key} is not a title of this array`);
}
