import type { Log } from '../../base/log.js';
import type { ArrayState } from './array-state.js';
import type { Inventory } from './inventory.js';
import type { Member } from './member.js';
import type { ManagedDisk } from './stored.js';
import type { Volume } from './volume.js';

export type Serving = Member & { readonly id: string; readonly volume: Volume };

export function isServing(member: Member | undefined): member is Serving {
  return member?.volume !== undefined;
}

/** Which disks the array has, and which of them are in service. */
export class Roster {
  /** Replaced, not changed, so that a caller may iterate across an await. */
  members: readonly Member[] = [];

  constructor(
    private readonly inventory: Inventory,
    private readonly state: ArrayState,
    private readonly log: Log,
    private readonly onChange: () => void,
  ) {}

  get serving(): Serving[] {
    return this.members.filter(isServing);
  }

  /** Whether stripes may lie somewhere out of sight. */
  get anyAbsent(): boolean {
    const remembered = [...this.state.records].filter(([, { vacant }]) => !vacant).map(([id]) => id);
    return (
      !this.members.every(isServing) || [...remembered, ...this.inventory.diskIds()].some((id) => !this.withId(id))
    );
  }

  withId(id: string): Member | undefined {
    return this.members.find((member) => member.id === id);
  }

  own(disk: ManagedDisk): Member {
    const member = this.members.find((each) => each === disk);
    if (!member) throw new Error(`${disk.path} is no longer a disk of the array`);
    return member;
  }

  /** Those of these disks that have never been seen count as absent from now on, even when no copy names them. */
  expect(diskIds: readonly string[]): void {
    for (const id of diskIds.filter((each) => !this.state.records.has(each))) {
      this.state.records.set(id, { vacant: false, faults: {} });
      this.state.recordsChanged();
    }
  }

  /** Call this whenever a disk in service gains or loses a stripe. */
  noteVacancy(member: Member | undefined): void {
    if (!isServing(member)) return;
    const record = this.state.records.get(member.id);
    const vacant = member.copies.size + member.strays.size + member.claims.size === 0;
    if (!record || record.vacant === vacant) return;
    record.vacant = vacant;
    this.state.recordsChanged();
  }

  fail(member: Member, reason: string): void {
    if (!isServing(member)) return;
    const { id, volume } = member;
    Object.assign(member, { state: 'failed', reason, volume: undefined });
    void volume.close(`${member.path} was taken out: ${reason}`);
    this.state.records.get(id)!.failure = reason;
    this.state.recordsChanged();
    void this.state.flush();
    this.log.error(`disk ${member.path} is taken out: ${reason}`);
    this.onChange();
  }
}
