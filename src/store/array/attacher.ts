/** Brings disks into service: identifies, locks and scans them, and then has them recovered. */
import { setMaxListeners } from 'node:events';
import { resolve } from 'node:path';
import { codeOf, messageOf } from '../../base/errors.js';
import { RefusedChange } from '../../base/refused-change.js';
import type { Urgency } from '../../scheduler/disk-access.js';
import { lockDisk } from './disk-lock.js';
import { type Scan, scanDisk } from './disk-scan.js';
import { DiskLockedError, DiskOutError, meansNoSpace } from './errors.js';
import { DRAINING, type Manifest, nameOf } from './format.js';
import { identify, type Identity } from './identify.js';
import { type DiskSpec, Member } from './member.js';
import type { Parts } from './parts.js';
import { recover } from './recovery.js';
import { isServing } from './roster.js';
import { Volume } from './volume.js';
import { allEnded, answerWithin, unlessAborted } from './waiting.js';

/** For each step. A drive may take 10 s to spin up. */
export const PATIENCE_MS = 20_000;

interface Connection {
  readonly identity: Identity;
  readonly volume: Volume;
  readonly scan: Scan;
  readonly cached: readonly Manifest[];
}

export class Attacher {
  private readonly volumes = new Set<Volume>();
  private readonly stopping = new AbortController();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly parts: Parts) {
    setMaxListeners(0, this.stopping.signal);
  }

  start(specs: readonly DiskSpec[]): Promise<void> {
    return this.inTurn(async () => {
      const { roster, inventory, state, log, onChange } = this.parts;
      await state.load();
      const members = (roster.members = specs.map((spec) => new Member(spec, inventory)));
      const connections = await this.connectAll(await this.identifyAll(members));
      await this.recallAbsent(connections);
      this.stopping.signal.throwIfAborted();
      for (const [member, connection] of connections) this.enlist(member, connection);
      for (const { path, state, reason } of members) if (reason) log.warn(`disk ${path} is ${state}: ${reason}`);
      await state.beginSaving();
      await this.recover(connections, 'prompt');
      onChange();
    });
  }

  attach(spec: DiskSpec): Promise<Member> {
    return this.inTurn(async () => {
      try {
        return await this.attachNow(spec);
      } catch (error) {
        for (const member of this.at(spec.path)) if (member.state === 'missing') member.reason = messageOf(error);
        throw error instanceof RefusedChange ? error : new RefusedChange('unreadable', messageOf(error));
      }
    });
  }

  drain(member: Member): Promise<void> {
    return this.inTurn(() => this.setDraining(member, true));
  }

  async stop(): Promise<void> {
    const reason = 'the array has stopped';
    this.stopping.abort(new DiskOutError(reason));
    await Promise.all([...this.volumes].map((volume) => volume.close(reason)));
    await this.queue;
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(() => {
      this.stopping.signal.throwIfAborted();
      return work();
    });
    this.queue = result.catch(() => undefined);
    return result;
  }

  private at(path: string): Member[] {
    return this.parts.roster.members.filter((member) => resolve(member.path) === resolve(path));
  }

  private patiently<T>(folder: string, work: Promise<T>): Promise<T> {
    return answerWithin(this.parts.clock, PATIENCE_MS, folder, unlessAborted(work, this.stopping.signal));
  }

  /** Gives the disks that may serve, and the others a reason. */
  private async identifyAll(members: readonly Member[]): Promise<Map<Member, Identity>> {
    const { roster, state } = this.parts;
    const found = await Promise.all(
      members.map(async (member) => {
        try {
          return [{ member, identity: await this.patiently(member.path, identify(member.path)) }];
        } catch (error) {
          member.reason = messageOf(error);
          return [];
        }
      }),
    );
    // Of a disk and its clone, the one that has not moved has the latest changes.
    const moved = ({ member, identity }: { member: Member; identity: Identity }) =>
      Number(state.records.get(identity.id)?.path !== member.path);
    const usable = new Map<Member, Identity>();
    for (const { member, identity } of found.flat().sort((a, b) => moved(a) - moved(b))) {
      const twin = roster.withId(identity.id);
      if (twin) {
        member.reason = duplicate(member.path, twin);
        continue;
      }
      member.id = identity.id;
      member.reason = state.records.get(identity.id)?.failure;
      if (member.reason === undefined) usable.set(member, identity);
      else member.state = 'failed';
    }
    return usable;
  }

  private async connectAll(identities: ReadonlyMap<Member, Identity>): Promise<Map<Member, Connection>> {
    const connections = new Map<Member, Connection>();
    try {
      await allEnded(
        [...identities].map(async ([member, identity]) => {
          try {
            connections.set(member, await this.connect(member.path, identity, 'prompt'));
          } catch (error) {
            if (error instanceof DiskLockedError) throw error;
            member.reason = messageOf(error);
          }
        }),
      );
    } catch (error) {
      await Promise.all([...connections.values()].map(({ volume }) => volume.close('the array did not start')));
      throw error;
    }
    return connections;
  }

  private async connect(path: string, identity: Identity, urgency: Urgency): Promise<Connection> {
    const { accessFor, clock, state } = this.parts;
    const access = await this.patiently(path, accessFor(path, identity.device));
    this.stopping.signal.throwIfAborted();
    const volume = new Volume(resolve(path), access, identity.marker, clock);
    this.volumes.add(volume);
    volume.hold(() => this.volumes.delete(volume));
    volume.patienceMs = PATIENCE_MS;
    try {
      await lockDisk(volume, identity);
      const cached = await state.manifestsOf(identity.id);
      return { identity, volume, cached, scan: await scanDisk(volume, identity.id, cached, urgency) };
    } catch (error) {
      await volume.close(messageOf(error));
      throw error;
    }
  }

  /** Lists what was on the disks that are failed or away. One that was taken off the configuration is let go. */
  private async recallAbsent(connections: ReadonlyMap<Member, Connection>): Promise<void> {
    const { state, inventory, roster } = this.parts;
    const present = new Set([...connections.values()].map(({ identity }) => identity.id));
    // Disks may have changed paths, so any that is unidentified may be any that is remembered.
    const anyUnidentified = roster.members.some(({ id }) => id === undefined);
    for (const [id, { path, failure, faults }] of state.records) {
      const expected =
        failure !== undefined ||
        anyUnidentified ||
        roster.withId(id) !== undefined ||
        roster.members.some((member) => member.path === path);
      if (present.has(id) || !expected) continue;
      for (const manifest of await state.manifestsOf(id)) inventory.put(manifest).fault = faults[nameOf(manifest)];
      state.stripesUnchanged(id);
    }
  }

  private async attachNow(spec: DiskSpec): Promise<Member> {
    const { roster, inventory, state, log } = this.parts;
    const identity = await this.patiently(spec.path, identify(spec.path));
    for (const other of this.at(spec.path)) {
      if (other.id !== identity.id) roster.fail(other, 'another disk has taken its place');
    }
    const known = roster.withId(identity.id);
    if (known?.volume) {
      if (known.place !== identity.place) throw new RefusedChange('conflict', duplicate(spec.path, known));
      await this.setDraining(known, false);
      known.spec = { ...spec, path: known.path };
      return known;
    }

    const connection = await this.connect(spec.path, identity, 'background');
    const displaced = this.at(spec.path);
    const member = known ?? displaced.find(({ id }) => id === undefined) ?? new Member(spec, inventory);
    const others = roster.members.filter((each) => each === member || !displaced.includes(each));
    roster.members = others.includes(member) ? others : [...others, member];
    member.spec = spec;
    // Files that were not found while the disk was going away may well be there.
    const record = state.records.get(identity.id);
    if (record)
      record.faults = Object.fromEntries(Object.entries(record.faults).filter(([, fault]) => fault !== 'lost'));
    this.enlist(member, connection);
    await this.recover(new Map([[member, connection]]), 'background');
    await this.setDraining(member, false);
    log.info(`disk ${spec.path} is in service`);
    return member;
  }

  private enlist(member: Member, { identity, volume, scan, cached }: Connection): void {
    const { inventory, state, roster, health, remover, cache, onChange } = this.parts;
    const { id, place } = identity;
    const remembered = state.records.get(id)?.faults ?? {};
    Object.assign(member, { id, place, volume, state: scan.draining ? 'draining' : 'online', reason: undefined });
    member.strays.clear();
    member.tombstones.clear();
    for (const tombstone of scan.tombstones) member.tombstones.add(tombstone);
    for (const [name, manifest] of scan.stripes) {
      if (manifest && !remover.covers(name)) inventory.put(manifest).fault = remembered[name];
      else member.strays.add(name);
    }
    // Any other cached stripe that is not there was removed after the cache was written.
    for (const manifest of cached) if (remembered[nameOf(manifest)] === 'lost') inventory.put(manifest);
    const faults: typeof remembered = {};
    for (const stripe of inventory.stripesOn(id)) {
      if (!scan.stripes.has(stripe.name)) stripe.fault = 'lost';
      if (stripe.fault) faults[stripe.name] = stripe.fault;
    }
    state.records.set(id, { path: member.path, vacant: false, faults, discarded: state.records.get(id)?.discarded });
    state.recordsChanged();
    if (scan.asCached && member.strays.size === 0) state.stripesUnchanged(id);
    else state.stripesChanged(id);
    roster.noteVacancy(member);
    health.watch(member, volume);
    volume.hold(() => {
      // The volume closes itself if the disk hangs during recovery.
      if (member.volume === volume && !this.stopping.signal.aborted)
        roster.fail(member, messageOf(volume.signal.reason));
    });
    cache.enlist(member, id, volume);
    onChange();
  }

  private async recover(connections: ReadonlyMap<Member, Connection>, urgency: Urgency): Promise<void> {
    await recover(this.parts, new Map([...connections].map(([member, { scan }]) => [member, scan])), urgency);
    for (const { volume } of connections.values()) volume.patienceMs = undefined;
  }

  private async setDraining(member: Member, draining: boolean): Promise<void> {
    if (!isServing(member))
      throw new RefusedChange('conflict', `${member.path} is ${member.state}: ${member.reason ?? ''}`);
    const { volume } = member;
    const state = draining ? 'draining' : 'online';
    if (member.state === state) return;
    try {
      await volume.change('background', [
        draining ? { kind: 'allocate', path: DRAINING, offset: 0, length: 0 } : { kind: 'remove', path: DRAINING },
        { kind: 'sync', path: '.' },
      ]);
    } catch (error) {
      this.parts.health.diskFailed(member, DRAINING, error);
      // A disk that has turned read-only is just the kind that one wants to drain.
      if (!draining || !(codeOf(error) === 'EROFS' || meansNoSpace(error))) throw error;
      this.parts.log.warn(
        `${member.path} drains only until the next restart, as it cannot be marked: ${messageOf(error)}`,
      );
    }
    volume.signal.throwIfAborted();
    member.state = state;
    if (draining) this.parts.cache.vacate(member);
    this.parts.onChange();
  }
}

function duplicate(path: string, twin: Member): string {
  return `${path} has the same identity as ${twin.path}; list each disk once, and no clone of one`;
}
