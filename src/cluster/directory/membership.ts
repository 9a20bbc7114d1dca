import { randomBytes } from 'node:crypto';
import type { Clock, Timer } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { within } from '../../jobs/deadline.js';
import { withoutPassword, type RedisAddress } from '../../jobs/redis-address.js';
import type { PurgeLog } from '../purge-log.js';
import { Board, positionOf, PRESENCE_MS } from './board.js';
import { Member } from './member.js';
import { hostIdOf, readPresence, writePresence, type Presence } from './presence.js';
import { Stocktake, type Stock } from './stocktake.js';

const BEAT_MS = 1000;
const FIRST_BEAT_MS_MAX = 3000;
const LEAVE_MS_MAX = 500;
const WARN_EVERY_MS = 60_000;
const HOSTS_MAX = 500;
/** Of all hosts together, since Redis sends each change to every one of them. */
const CHANGES_PER_BEAT_MAX = 20_000;

export type Standing = Omit<Presence, 'run' | 'epoch' | 'serial' | 'titles'>;

export interface MembershipParts {
  readonly clock: Clock;
  readonly log: Log;
  readonly address: RedisAddress;
  readonly clusterName: string;
  readonly secret: string | undefined;
  readonly url: string;
  readonly run: string;
  readonly standing: () => Standing;
  readonly stock: Stock;
  readonly purges: PurgeLog;
  readonly onLeft: (member: Member) => void;
}

/**
 * Once a second, tells Redis of this host and reads the news of the others. Nothing else waits for Redis: while it is
 * away, the members stay as they were last seen.
 */
export class Membership {
  readonly members = new Map<string, Member>();
  /** Undefined while Redis answers. */
  fault: string | undefined = 'not reached yet';
  private readonly id: string;
  private readonly stocktake: Stocktake;
  private readonly warnedAtMs = new Map<string, number>();
  private position = { epoch: '', serial: 0 };
  private board: Board | undefined;
  private purgeStamp: string | null | undefined;
  /** After Redis has been away or emptied, the others get until then to show up. */
  private graceUntilMs = 0;
  private strangerBeats = 0;
  private timer: Timer | undefined;
  private beating: Promise<void> | undefined;
  private reloads: Promise<void>[] = [];
  private leaving: Promise<void> | undefined;

  constructor(private readonly parts: MembershipParts) {
    this.id = hostIdOf(parts.url);
    this.stocktake = new Stocktake(parts.stock);
  }

  get titles(): number {
    return this.stocktake.titles;
  }

  /** Resolves once this host knows what the others hold and has carried out the purges that it missed, or soon anyway. */
  async start(): Promise<void> {
    const caughtUp = this.beatOn().then(() => Promise.all([...this.reloads, this.parts.purges.settled()]));
    await within(this.parts.clock, FIRST_BEAT_MS_MAX, caughtUp).catch(() => undefined);
  }

  /** Takes this host out of the others' routing at their next beat. */
  leave(): Promise<void> {
    this.timer?.cancel();
    return (this.leaving ??= this.signOff());
  }

  private async signOff(): Promise<void> {
    const left = Promise.resolve(this.beating).then(async () => {
      if (this.board) await this.exchangePurges(this.board, this.purgeStamp);
      await this.board?.leave(this.id);
    });
    await within(this.parts.clock, LEAVE_MS_MAX, left).catch(() => undefined);
    this.board?.close();
  }

  private beatOn(): Promise<void> {
    const { clock } = this.parts;
    const nextAtMs = clock.now() + BEAT_MS;
    if (this.leaving) return Promise.resolve();
    return (this.beating = this.beat()
      .catch((error: unknown) => this.lose(error))
      .finally(() => {
        if (!this.leaving) this.timer = clock.after(nextAtMs - clock.now(), () => void this.beatOn());
      }));
  }

  private async beat(): Promise<void> {
    const { address, clusterName, clock, log } = this.parts;
    const board = (this.board ??= new Board(address, clusterName));
    const { position, presence, purgeStamp, others } = await board.glance(this.id);
    const isLost = position !== positionOf(this.position);
    if (isLost || this.fault !== undefined) {
      this.graceUntilMs = clock.now() + PRESENCE_MS;
      this.purgeStamp = undefined;
    }
    this.lookForStranger(presence);
    await this.exchangePurges(board, purgeStamp);
    await this.publish(board, isLost, 1 + Math.max(others.length, this.members.size));
    await this.listen(board, others.slice(0, HOSTS_MAX));
    if (this.fault !== undefined)
      log.info(`in the cluster "${clusterName}", by Redis at ${address.host}:${address.port}`);
    this.fault = undefined;
  }

  private async publish(board: Board, replaces: boolean, hosts: number): Promise<void> {
    const { standing, run, secret } = this.parts;
    if (replaces) {
      this.position = { epoch: randomBytes(6).toString('hex'), serial: 0 };
      this.stocktake.startOver();
    }
    const changes = this.stocktake.nextChanges(Math.ceil(CHANGES_PER_BEAT_MAX / hosts));
    if (Object.keys(changes).length > 0) this.position.serial++;
    const presence = writePresence({ ...standing(), ...this.position, run, titles: this.titles }, secret);
    await board.post({ host: this.id, ...this.position, changes, presence, replaces });
  }

  private async listen(board: Board, others: readonly string[]): Promise<void> {
    const { clock, log, secret, onLeft } = this.parts;
    const { presences, batches } = await board.news(others);
    const seen = new Set<Member>();
    for (const [id, text] of presences) {
      const presence = readPresence(id, text, secret);
      if (presence) seen.add(this.meet(id, presence));
      else this.warn('secret', 'a host in the same Redis is ignored: its cluster.secret is not the same as this one');
    }
    const applyBatches = () => {
      for (const { host, epoch, serial, changes } of batches) this.members.get(host)?.apply(epoch, serial, changes);
    };
    applyBatches();
    this.reloads = [...seen].filter(({ isBehind }) => isBehind).map((each) => each.reload(board.holdingsOf(each.id)));
    // Some may be later than the presence that a reload starts from.
    applyBatches();
    for (const member of this.members.values()) {
      if (seen.has(member) || clock.now() < this.graceUntilMs) continue;
      this.members.delete(member.id);
      log.warn(`the host ${member.presence.url} has left the cluster`);
      onLeft(member);
    }
  }

  private meet(id: string, presence: Presence): Member {
    const member = this.members.get(id) ?? new Member(id, presence);
    if (!this.members.has(id)) this.parts.log.info(`the host ${presence.url} is in the cluster`);
    this.members.set(id, member);
    member.presence = presence;
    return member;
  }

  private async exchangePurges(board: Board, stamp: string | null | undefined): Promise<void> {
    const { purges } = this.parts;
    if (stamp === this.purgeStamp && !purges.hasUnshared) return;
    const stored = await board.readPurges();
    const { added, removedIds } = purges.merge(stored.purges, stored.ids);
    if (added.length + removedIds.length > 0) await board.writePurges(added, removedIds);
    this.purgeStamp = stamp;
  }

  /** The last run's presence is there for one beat. One that comes back is another daemon's. */
  private lookForStranger(text: string | null): void {
    const { run, secret, url } = this.parts;
    if (text === null || readPresence(this.id, text, secret)?.run === run || this.strangerBeats++ === 0) return;
    this.warn('stranger', `another daemon also has cluster.advertise = "${url}"; each host needs its own`);
  }

  private lose(error: unknown): void {
    const { address } = this.parts;
    this.board?.close();
    this.board = undefined;
    this.fault = withoutPassword(messageOf(error), address);
    const cure = 'this host goes on with the hosts that it knows';
    this.warn('redis', `the cluster's Redis at ${address.host}:${address.port} fails: ${this.fault}; ${cure}`);
  }

  private warn(topic: string, message: string): void {
    const { clock, log } = this.parts;
    if (this.leaving || clock.now() - (this.warnedAtMs.get(topic) ?? -Infinity) < WARN_EVERY_MS) return;
    this.warnedAtMs.set(topic, clock.now());
    log.warn(message);
  }
}
