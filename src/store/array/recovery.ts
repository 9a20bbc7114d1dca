/**
 * Finishes or undoes what a crash left half done. No stripe is renamed into place until every stripe of its copy is
 * durable, so one that is in place proves that the rest are whole.
 */
import { messageOf } from '../../base/errors.js';
import type { Urgency } from '../../scheduler/disk-access.js';
import type { Scan } from './disk-scan.js';
import { partsOf, STRIPES } from './format.js';
import type { Member } from './member.js';
import type { Parts } from './parts.js';
import { isServing } from './roster.js';
import { publishSteps } from './stripe-writer.js';

type RecoveryParts = Pick<Parts, 'inventory' | 'roster' | 'remover' | 'health' | 'log'>;

/** The disks are in service, and the stripes that they have in place are in the inventory. */
export async function recover(parts: RecoveryParts, scans: ReadonlyMap<Member, Scan>, urgency: Urgency): Promise<void> {
  const { roster, remover, log } = parts;
  const strayCopies = new Set(roster.members.flatMap(({ strays }) => [...strays].map((name) => partsOf(name).copyId)));
  await Promise.all([...scans].map(([member, scan]) => recoverDisk(parts, member, scan, strayCopies, urgency)));
  await remover.settle(urgency);
  for (const [member, { stripes }] of scans) {
    const bad = [...member.strays].filter((name) => stripes.has(name) && !remover.covers(name));
    if (bad.length === 0) continue;
    const others = bad.length > 1 ? `, and so have ${bad.length - 1} more` : '';
    log.warn(`${member.path}/${STRIPES}/${bad[0]!} has a bad manifest${others}; the data is left there, unused`);
  }
}

async function recoverDisk(
  { inventory, roster, remover, health, log }: RecoveryParts,
  member: Member,
  scan: Scan,
  strayCopies: ReadonlySet<string>,
  urgency: Urgency,
): Promise<void> {
  for (const name of scan.trash) {
    if (!scan.stripes.has(name)) await remover.deleteStripe(member, name, urgency);
  }
  for (const [name, manifest] of scan.incoming) {
    const { volume } = member;
    if (!volume || scan.stripes.has(name)) continue;
    const { copyId } = partsOf(name);
    const known = inventory.copies.has(copyId);
    if (manifest && (known || strayCopies.has(copyId)) && !remover.covers(name)) {
      try {
        await volume.change(urgency, publishSteps(name));
        if (inventory.copies.has(copyId) || !known) health.mark(inventory.put(manifest), undefined);
        else await remover.deleteStripe(member, name, urgency);
      } catch (error) {
        log.warn(`cannot finish the copy ${name} on ${member.path}: ${messageOf(error)}`);
        health.diskFailed(member, name, error);
      }
      continue;
    }
    member.strays.add(name);
    // Its manifest is bad, but it is part of a title.
    if (known && !remover.covers(name)) continue;
    roster.expect(manifest?.disks ?? []);
    // A disk that is away may have its stripe in place, and would bring back part of a copy.
    const doubtful = manifest?.disks.some((id) => !isServing(roster.withId(id)));
    await (doubtful ? remover.bury(copyId, roster.serving, urgency) : remover.deleteStripe(member, name, urgency));
  }
}
