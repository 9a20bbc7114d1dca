/** Turns errors into verdicts on stripes and disks. */
import { watch } from 'node:fs';
import type { Clock } from '../../base/clock.js';
import { codeOf, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { printable } from '../../base/text.js';
import { ChecksumError } from '../../disk/checksums.js';
import { FileChangedError } from '../../disk/disk.js';
import { BusyError } from '../../scheduler/disk-access.js';
import type { ArrayState } from './array-state.js';
import { DamagedFileError } from './errors.js';
import type { Fault, Inventory, Stripe } from './inventory.js';
import type { Member } from './member.js';
import type { Roster } from './roster.js';
import type { Volume } from './volume.js';

/** One bad sector is a bad file, however often it is read. Errors in this many files are a bad disk. */
const BAD_FILES_MAX = 3;
const BAD_FILE_MEMORY_MS = 10 * 60_000;

/** Node has no name for some errors of a corrupt file system, such as EUCLEAN. */
const DEVICE_CODES =
  /^(EIO|ENXIO|ENODEV|ESTALE|ETIMEDOUT|ENOTCONN|EHOSTDOWN|EBADMSG|EREMOTEIO|UNKNOWN|Unknown system error .*)$/;
const ABSENT_CODES = /^(ENOENT|ENOTDIR)$/;
const UNUSABLE_CODES = /^(EACCES|EPERM|EISDIR|ELOOP)$/;

/** Undefined for an error that says nothing about the file: a full queue, a full disk, too many open files. */
export function faultOf(error: unknown): Fault | undefined {
  if (error instanceof ChecksumError || error instanceof FileChangedError || error instanceof DamagedFileError)
    return 'damaged';
  const code = codeOf(error) ?? '';
  if (ABSENT_CODES.test(code)) return 'lost';
  return DEVICE_CODES.test(code) || UNUSABLE_CODES.test(code) ? 'damaged' : undefined;
}

interface HealthParts {
  readonly roster: Roster;
  readonly inventory: Inventory;
  readonly state: ArrayState;
  readonly clock: Clock;
  readonly log: Log;
  readonly onChange: () => void;
}

export class Health {
  /** When each stripe last gave an I/O error. */
  private readonly badFiles = new WeakMap<Volume, Map<string, number>>();
  /** Stripes that are marked for an I/O error alone, until a probe shows that their disk was there to be read. */
  private readonly suspects = new Set<Stripe>();
  /** True where another probe must follow the one under way. */
  private readonly probes = new Map<Volume, boolean>();

  constructor(private readonly parts: HealthParts) {}

  /** Probes the marker whenever the folder itself changes, which includes being moved or unmounted. */
  watch(member: Member, volume: Volume): void {
    const probe = () => void this.probe(member, volume);
    try {
      const watcher = watch(volume.folder, { persistent: false }, probe).on('error', probe);
      volume.hold(() => watcher.close());
    } catch (error) {
      this.parts.log.debug(
        `cannot watch ${volume.folder}, so its loss shows only when it is used: ${messageOf(error)}`,
      );
    }
  }

  stripeFailed(stripe: Stripe, error: unknown): void {
    const { disk } = stripe;
    if (!disk?.volume || !this.parts.inventory.has(stripe.copy)) return;
    const fault = faultOf(error);
    if (fault) stripe.faultsSeen++;
    const isDeviceError = DEVICE_CODES.test(codeOf(error) ?? '');
    if (isDeviceError && !stripe.fault) this.suspects.add(stripe);
    else if (fault && !isDeviceError) this.suspects.delete(stripe);
    if (fault && stripe.fault !== fault && stripe.fault !== 'lost') {
      const title = printable(stripe.copy.title.path);
      this.parts.log.warn(`the copy of ${title} on ${disk.path} is ${fault}: ${messageOf(error)}`);
      this.mark(stripe, fault);
    }
    this.diskFailed(disk, stripe.name, error);
  }

  /** `file` tells one place on the disk from another. */
  diskFailed(member: Member, file: string, error: unknown): void {
    const { volume } = member;
    if (!volume || error instanceof BusyError) return;
    if (DEVICE_CODES.test(codeOf(error) ?? '') && this.countBadFile(volume, file) >= BAD_FILES_MAX) {
      const reason = `it gave errors in ${BAD_FILES_MAX} files, the last being ${messageOf(error)}; check or replace the drive`;
      this.parts.roster.fail(member, reason);
      this.acquit(member);
    } else {
      void this.probe(member, volume);
    }
  }

  mark(stripe: Stripe, fault: Fault | undefined): void {
    const { inventory, onChange } = this.parts;
    if (stripe.fault === fault || !inventory.has(stripe.copy)) return;
    stripe.fault = fault;
    this.remember(stripe, fault);
    onChange();
  }

  remember(stripe: Stripe, fault: Fault | undefined): void {
    const { state } = this.parts;
    const record = state.records.get(stripe.diskId);
    if (record && fault) record.faults[stripe.name] = fault;
    else if (record) Reflect.deleteProperty(record.faults, stripe.name);
    state.recordsChanged();
  }

  /** A disk that has gone as a whole, as by a loose cable, may come back with these stripes sound. */
  private acquit(member: Member): void {
    for (const stripe of this.suspectsOn(member)) {
      this.suspects.delete(stripe);
      this.mark(stripe, undefined);
    }
  }

  private suspectsOn(member: Member): Stripe[] {
    return [...this.suspects].filter(({ diskId }) => diskId === member.id);
  }

  private countBadFile(volume: Volume, file: string): number {
    const nowMs = this.parts.clock.now();
    const recent = [...(this.badFiles.get(volume) ?? [])].filter(([, atMs]) => nowMs - atMs < BAD_FILE_MEMORY_MS);
    const files = new Map(recent).set(file, nowMs);
    this.badFiles.set(volume, files);
    return files.size;
  }

  private async probe(member: Member, volume: Volume): Promise<void> {
    const underWay = this.probes.has(volume);
    this.probes.set(volume, underWay);
    if (underWay) return;
    const suspects = this.suspectsOn(member);
    try {
      // Viewers of a disk that has gone are waiting for this verdict.
      await volume.change('prompt', []).catch((error: unknown) => {
        if (error instanceof BusyError) return volume.change('background', []);
        throw error;
      });
    } catch (error) {
      if (faultOf(error) && member.volume === volume) {
        this.parts.roster.fail(
          member,
          `its marker is gone or unreadable (${messageOf(error)}); check that it is mounted`,
        );
      }
    }
    if (member.state === 'failed') this.acquit(member);
    else for (const stripe of suspects) this.suspects.delete(stripe);
    const again = this.probes.get(volume);
    this.probes.delete(volume);
    if (again) await this.probe(member, volume);
  }
}
