/**
 * Deletes titles and copies so that they stay deleted. A tombstone names a title's key or a copy's id. It is written
 * before the first stripe goes, and is kept until no stripe that it covers can be left on any disk.
 */
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { Step } from '../../disk/storage.js';
import type { Urgency } from '../../scheduler/disk-access.js';
import { meansNoSpace } from './errors.js';
import { INCOMING, partsOf, REMOVED, stripeName, STRIPES, TRASH } from './format.js';
import type { Health } from './health.js';
import type { Copy, Inventory, Title } from './inventory.js';
import type { Member } from './member.js';
import { isServing, type Roster } from './roster.js';
import { batchesOf } from './waiting.js';

const TOMBSTONES_PER_TURN = 8;

interface RemoverParts {
  readonly roster: Roster;
  readonly inventory: Inventory;
  readonly health: Health;
  readonly log: Log;
  readonly onChange: () => void;
}

export class Remover {
  /** How many removals under way rely on each tombstone. */
  private readonly pinned = new Map<string, number>();

  constructor(private readonly parts: RemoverParts) {}

  isBuried(tombstone: string): boolean {
    return this.pinned.has(tombstone) || this.parts.roster.members.some(({ tombstones }) => tombstones.has(tombstone));
  }

  covers(name: string): boolean {
    const { key, copyId } = partsOf(name);
    return this.isBuried(key) || this.isBuried(copyId);
  }

  /** `writesEnded` resolves when no copy of the title is being written any more. */
  async removeTitle(title: Title, writesEnded: Promise<unknown>): Promise<void> {
    const { roster, inventory } = this.parts;
    if (title.kind === 'replica') {
      // A replica may be made again under the same key, so only its copies get tombstones.
      await Promise.all([writesEnded, ...title.copies.map((copy) => this.removeCopy(copy))]);
      return;
    }
    await this.pinning(title.key, async () => {
      const errors = await Promise.all(roster.serving.map((member) => this.engrave(member, [title.key], 'background')));
      // Deleting is the only way to make room on disks that are too full for a tombstone.
      if (!errors.includes(undefined) && (roster.anyAbsent || !errors.every(meansNoSpace))) {
        const why = errors[0]?.message ?? 'none is in service';
        throw new Error(`cannot remove ${title.path}, as no disk can record that: ${why}`);
      }
      for (const copy of inventory.titles.get(title.key)?.copies ?? []) this.disown(copy);
      await Promise.all([writesEnded, this.deleteStrays((name) => name.startsWith(title.key), 'background')]);
    });
  }

  async removeCopy(copy: Copy): Promise<void> {
    const { id, disks, title } = copy;
    const whole = disks.every(isServing);
    this.disown(copy);
    // A single stripe goes in one rename. If its disk is away, an added title loses nothing by getting the copy back.
    if (disks.length === 1 && (whole || title.kind === 'added')) {
      await this.deleteStrays((name) => partsOf(name).copyId === id, 'background');
    } else {
      await this.bury(id, whole ? disks : this.parts.roster.serving, 'background');
    }
  }

  /** Gives a copy a tombstone on these disks, and deletes its strays. */
  bury(copyId: string, disks: readonly Member[], urgency: Urgency): Promise<void> {
    return this.pinning(
      copyId,
      async () => {
        await Promise.all(disks.map((member) => this.engrave(member, [copyId], urgency)));
        await this.deleteStrays((name) => partsOf(name).copyId === copyId, urgency);
      },
      urgency,
    );
  }

  /** Finishes the removals that the disks' tombstones call for, and gives every disk those that must be kept. */
  async settle(urgency: Urgency): Promise<void> {
    const { roster, inventory } = this.parts;
    const tombstones = [...new Set(roster.serving.flatMap((member) => [...member.tombstones]))];
    for (const tombstone of tombstones) {
      const copy = inventory.copies.get(tombstone);
      for (const each of copy ? [copy] : (inventory.titles.get(tombstone)?.copies ?? [])) this.disown(each);
    }
    await this.deleteStrays((name) => this.covers(name), urgency);
    const kept = await this.forget(tombstones, urgency);
    await Promise.all(roster.serving.map((member) => this.engrave(member, kept, urgency)));
  }

  /** Deletes a stripe's folder, wherever it has got to. Never rejects: what cannot be deleted remains a stray. */
  async deleteStripe(member: Member, name: string, urgency: Urgency): Promise<void> {
    const { volume } = member;
    if (!volume) return;
    const remove = (folder: string): Step => ({ kind: 'remove', path: `${folder}/${name}` });
    const sync: Step = { kind: 'sync', path: STRIPES };
    const discard: Step = { kind: 'rename', path: `${STRIPES}/${name}`, to: `${TRASH}/${name}`, ifPresent: true };
    try {
      await volume
        .change(urgency, [remove(INCOMING), remove(TRASH), discard, sync, remove(TRASH)])
        .catch((error: unknown) => {
          // Even a rename may need a new block.
          if (!meansNoSpace(error)) throw error;
          return volume.change(urgency, [remove(INCOMING), remove(STRIPES), sync]);
        });
      member.strays.delete(name);
      this.parts.roster.noteVacancy(member);
      this.parts.onChange();
    } catch (error) {
      if (volume.signal.aborted) return;
      this.parts.log.warn(`cannot delete ${name} from ${member.path}: ${messageOf(error)}`);
      this.parts.health.diskFailed(member, name, error);
    }
  }

  private disown(copy: Copy): void {
    copy.disks.forEach((member, index) => member?.strays.add(stripeName(copy.title.key, copy.id, index)));
    this.parts.roster.expect(copy.diskIds);
    this.parts.inventory.drop(copy);
    for (const stripe of copy.stripes) if (stripe?.fault) this.parts.health.remember(stripe, undefined);
  }

  private async deleteStrays(matches: (name: string) => boolean, urgency: Urgency): Promise<void> {
    await Promise.all(
      this.parts.roster.serving.map(async (member) => {
        for (const name of [...member.strays].filter(matches)) await this.deleteStripe(member, name, urgency);
      }),
    );
  }

  private async pinning(tombstone: string, work: () => Promise<void>, urgency: Urgency = 'background'): Promise<void> {
    const { pinned } = this;
    pinned.set(tombstone, (pinned.get(tombstone) ?? 0) + 1);
    try {
      await work();
    } finally {
      if (pinned.get(tombstone) === 1) pinned.delete(tombstone);
      else pinned.set(tombstone, pinned.get(tombstone)! - 1);
    }
    await this.forget([tombstone], urgency);
  }

  /** Resolves with the error, if there was one. A tombstone is an empty file, so it needs no block of its own. */
  private async engrave(member: Member, tombstones: readonly string[], urgency: Urgency): Promise<Error | undefined> {
    const { volume } = member;
    if (!volume) return new Error(`${member.path} is out of service`);
    try {
      for (const batch of batchesOf(
        tombstones.filter((each) => !member.tombstones.has(each)),
        TOMBSTONES_PER_TURN,
      )) {
        const steps = batch.map((each): Step => ({
          kind: 'allocate',
          path: `${REMOVED}/${each}`,
          offset: 0,
          length: 0,
        }));
        await volume.change(urgency, [...steps, { kind: 'sync', path: REMOVED }]);
        for (const each of batch) member.tombstones.add(each);
      }
      return undefined;
    } catch (error) {
      this.parts.health.diskFailed(member, REMOVED, error);
      return error as Error;
    }
  }

  /** Deletes those of the tombstones that have done their work, and resolves with the others. */
  private async forget(tombstones: readonly string[], urgency: Urgency): Promise<readonly string[]> {
    const { roster, health } = this.parts;
    if (roster.anyAbsent) return tombstones;
    const needed = new Set(
      roster.members.flatMap(({ strays }) => [...strays].flatMap((name) => Object.values(partsOf(name)))),
    );
    const isNeeded = (tombstone: string) => needed.has(tombstone) || this.pinned.has(tombstone);
    await Promise.all(
      roster.serving.map(async (member) => {
        const { volume } = member;
        const spent = tombstones.filter((each) => member.tombstones.has(each) && !isNeeded(each));
        try {
          for (const batch of batchesOf(spent, TOMBSTONES_PER_TURN)) {
            await volume.change(
              urgency,
              batch.map((each) => ({ kind: 'remove', path: `${REMOVED}/${each}` })),
            );
            for (const each of batch) member.tombstones.delete(each);
          }
        } catch (error) {
          health.diskFailed(member, REMOVED, error);
        }
      }),
    );
    return tombstones.filter((each) => needed.has(each));
  }
}
