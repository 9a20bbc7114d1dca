import type { Resource } from '../admission/admission.js';
import type { Timer } from '../base/clock.js';
import type { DiskScheduler } from '../scheduler/disk-scheduler.js';
import { byRoom, type Engine } from '../scheduler/engine.js';
import type { Group, Playable } from '../scheduler/reservation.js';
import type { ReadableCopy, ServedTitle } from '../store/shelf.js';
import { Prober } from './prober.js';
import { bySeniority, Shedding } from './shedding.js';
import { copyKeyOf, Viewing, type Seating } from './viewing.js';

/** To make room for one newcomer, viewers of this many titles are tried, and this many are moved at most. */
const TITLES_TRIED_MAX = 16;
const MOVES_MAX = 8;
const RETRY_MS = 1000;

type Filter = (copy: ReadableCopy) => boolean;

/** A move that admission has booked, and that the viewer's streams have not been told of. */
interface Move {
  readonly viewing: Viewing;
  readonly to: Seating;
}

/** Seats viewers on copies, and moves them: to make room, to free a copy, or to get away from a fault. */
export class Usher {
  moves = 0;
  private readonly viewings = new Set<Viewing>();
  readonly shedding = new Shedding(this.viewings);
  private readonly prober: Prober;
  private retry: Timer | undefined;
  /** While many are being moved: those who have yet to be told, with their deadlines. */
  private untold: Map<Viewing, number> | undefined;

  constructor(private readonly engine: Engine) {
    this.prober = new Prober(engine.clock);
    engine.overloaded = (disk) => engine.clock.after(0, () => this.together(() => this.relieve(disk)));
  }

  /** With an `offset`, the viewer may share disk time with others who are near it. */
  admit(title: ServedTitle, playable: Playable, offset?: number): Viewing | Resource {
    const isOpen = this.shedding.openCopies();
    let seating = this.seat(title, playable, isOpen, offset);
    if (seating === 'disk' && this.shedding.waiting.size === 0) seating = this.makeRoom(title, playable) ?? seating;
    if (seating === 'disk') this.probeDisks(title);
    return typeof seating === 'string' ? seating : this.add(new Viewing(title, playable, seating));
  }

  /**
   * Whether a newcomer should be refused before anything is read for it, since too many wait at the disks of every copy.
   * A title that is being watched is exempt: its client may hold a place, or need no disk.
   */
  isCrowdedOut(title: ServedTitle): boolean {
    const crowded = title.copies().map((copy) => this.groupOf(copy).filter((disk) => disk.turnsNewcomerAway()));
    if (crowded.length === 0 || crowded.some((disks) => disks.length === 0)) return false;
    if ([...this.viewings].some((viewing) => viewing.playable && viewing.title.path === title.path)) return false;
    for (const disk of crowded.flat()) disk.noteTurnedAway();
    return true;
  }

  /** A viewing with no reservation. The title must have a copy. */
  browse(title: ServedTitle): Viewing {
    return this.add(
      new Viewing(
        title,
        undefined,
        this.standing(title, () => true)!,
      ),
    );
  }

  release(viewing: Viewing): void {
    viewing.seating.reservation?.release();
    viewing.onRelease?.();
    this.viewings.delete(viewing);
    this.shedding.waiting.delete(viewing);
  }

  /** Moves it to one of the allowed copies, even if it must then do without a reservation. False if there is none. */
  rescue(viewing: Viewing, allowed: Filter): boolean {
    const { title, playable, seating } = viewing;
    const standing = this.standing(title, allowed);
    if (!standing) return false;
    seating.reservation?.release();
    const seated = playable && this.seat(title, playable, allowed, sharedOffsetOf(viewing));
    const to = typeof seated === 'object' ? seated : playable && this.makeRoom(title, playable, allowed, viewing);
    this.commit([{ viewing, to: to ?? standing }]);
    if (playable && !to) this.retryLater();
    return true;
  }

  /**
   * Moves viewers off copies that are gone and, where there is room, off disks that are slow to answer. Those who have no
   * reservation get one, oldest first, if need be from newer viewers.
   */
  review(): void {
    const troubled = [...this.viewings].filter((viewing) => this.isGone(viewing) || !this.isSettled(viewing));
    this.together(() => {
      for (const viewing of troubled.sort(bySeniority)) {
        const isOther: Filter = (copy) => copy.id !== viewing.seating.copy.id;
        const isRescued = this.isGone(viewing) && this.rescue(viewing, isOther);
        const move = isRescued ? undefined : this.book(viewing, this.answers);
        if (move) this.commit([move]);
        else if (viewing.playable && !viewing.seating.reservation) this.displaceFor(viewing);
        if (!this.isSettled(viewing) && viewing.title.copies().some(this.answers)) this.retryLater();
      }
    });
    const [unseated] = this.shedding.waiting;
    if (unseated) this.probeDisks(unseated.title);
  }

  /** Whether everyone on these copies could move to others. With `moves`, they do. */
  vacate(ids: readonly string[], moves: boolean): boolean {
    const copyIds = new Set(ids);
    const booked: Move[] = [];
    for (const viewing of this.viewings) {
      if (!copyIds.has(viewing.seating.copy.id)) continue;
      const move = this.book(viewing, (copy) => !copyIds.has(copy.id) && !copy.damaged);
      if (!move) {
        this.undo(booked);
        return false;
      }
      booked.push(move);
    }
    if (moves) this.commit(booked);
    else this.undo(booked);
    return true;
  }

  stop(): void {
    this.retry?.cancel();
    this.prober.stop();
  }

  private readonly answers: Filter = (copy) => isAnswering(this.groupOf(copy));

  /** Takes viewers off a disk until it carries the rest. Only then is there the memory to seat them elsewhere. */
  private relieve(disk: DiskScheduler): void {
    const unseated: Viewing[] = [];
    for (const party of this.shedding.partiesOn(disk)) {
      if (this.engine.admission.carries(disk.ledger)) break;
      for (const viewing of party) {
        unseated.push(viewing);
        viewing.seating.reservation?.release();
        viewing.seating = { ...viewing.seating, reservation: undefined };
      }
    }
    for (const viewing of unseated.sort(bySeniority)) this.reseat(viewing);
  }

  /** Any disk that is wrongly held to be slow may be why a title has no room: it takes memory, and cannot be moved to. */
  private probeDisks(wanted: ServedTitle): void {
    const titles = () => new Set([wanted, ...[...this.viewings].map(({ title }) => title)]);
    for (const disk of this.engine.disks) this.prober.check(disk, titles);
  }

  private displaceFor(viewing: Viewing): void {
    const { title, playable, followers } = viewing;
    // A place that nobody reads from would gain nothing by another's loss.
    if (followers.size === 0) return;
    // A bad block takes no disk time away, so it is no reason to shed anyone else.
    if (title.copies().some(({ damaged }) => damaged)) return;
    for (const { copy, group } of this.choices(title, this.answers)) {
      const found = this.shedding.displace(viewing, group, () => {
        const seating = this.seat(title, playable!, ({ id }) => id === copy.id, sharedOffsetOf(viewing));
        return typeof seating === 'object' ? seating : undefined;
      });
      if (!found) continue;
      const [to, displaced] = found;
      this.commit([{ viewing, to }]);
      for (const junior of displaced) junior.seating = { ...junior.seating, reservation: undefined };
      for (const junior of displaced.reverse()) this.reseat(junior);
      return;
    }
  }

  /** For one who has lost its reservation. Its disk time is free at once, though opening a copy may take a while. */
  private reseat(viewing: Viewing): void {
    const { title, playable, seating } = viewing;
    const seated = this.seat(title, playable!, this.answers, sharedOffsetOf(viewing));
    const to = typeof seated === 'object' ? seated : this.makeRoom(title, playable!, this.answers);
    this.commit([{ viewing, to: to ?? seating }]);
    if (!to) this.retryLater();
    if (to?.copy.id !== seating.copy.id) for (const follower of viewing.followers) follower.halt();
  }

  /** Opening the other copy takes a turn at its disk, so each viewer is told once, and the most pressed first. */
  private together(work: () => void): void {
    const untold = (this.untold = new Map<Viewing, number>());
    try {
      work();
    } finally {
      this.untold = undefined;
    }
    const rankOf = (viewing: Viewing) => (viewing.seating.reservation ? untold.get(viewing)! : Infinity);
    for (const viewing of [...untold.keys()].sort((a, b) => rankOf(a) - rankOf(b) || 0)) this.tell(viewing);
  }

  private tell(viewing: Viewing): void {
    if (this.untold) return void this.untold.set(viewing, this.untold.get(viewing) ?? viewing.deadlineMs);
    this.shedding.noteSeated(viewing);
    for (const follower of viewing.followers) follower.follow();
  }

  private add(viewing: Viewing): Viewing {
    this.viewings.add(viewing);
    return viewing;
  }

  private isGone({ title, seating: { copy, group } }: Viewing): boolean {
    return group.some(({ condition }) => condition === 'hung') || !title.copies().some(({ id }) => id === copy.id);
  }

  private isSettled({ playable, seating }: Viewing): boolean {
    return isAnswering(seating.group) && (playable === undefined || seating.reservation !== undefined);
  }

  /** Sound copies before damaged ones, and within each the one with the most room. One that is slow is a last resort. */
  private choices(title: ServedTitle, allowed: Filter): Omit<Seating, 'reservation'>[] {
    const copies = new Map(
      title
        .copies()
        .filter(allowed)
        .map((copy) => [this.groupOf(copy), copy]),
    );
    const all = byRoom([...copies.keys()]).map((group) => ({ group, copy: copies.get(group)! }));
    all.sort((a, b) => Number(a.copy.damaged) - Number(b.copy.damaged));
    const answering = all.filter(({ group }) => isAnswering(group));
    return answering.length > 0 ? answering : all;
  }

  private standing(title: ServedTitle, allowed: Filter): Seating | undefined {
    const [first] = this.choices(title, allowed);
    return first && { ...first, reservation: undefined };
  }

  private seat(
    title: ServedTitle,
    playable: Playable,
    allowed: Filter,
    offset: number | undefined,
  ): Seating | Resource {
    let lacking: Resource = 'disk';
    for (const choice of this.choices(title, allowed)) {
      const where =
        offset === undefined ? undefined : { key: copyKeyOf(title, choice.copy), sizeBytes: title.sizeBytes, offset };
      const reservation = this.engine.reserve([choice.group], playable, where);
      if (typeof reservation !== 'string') return { ...choice, reservation };
      lacking = reservation;
    }
    return lacking;
  }

  /** Moves other viewers off the disks of one of the title's copies, until there is room on it. */
  private makeRoom(
    title: ServedTitle,
    playable: Playable,
    allowed: Filter = () => true,
    self?: Viewing,
  ): Seating | undefined {
    for (const { copy, group } of this.choices(title, allowed)) {
      const elsewhere: Filter = (other) => !other.disks.some((disk) => copy.disks.includes(disk));
      const stuck = new Set([title.path]);
      const booked: Move[] = [];
      for (const viewing of this.viewings) {
        if (stuck.size > TITLES_TRIED_MAX || booked.length === MOVES_MAX) break;
        const { seating, title: other } = viewing;
        if (viewing === self || !seating.reservation || seating.reservation.rides || stuck.has(other.path)) continue;
        if (!seating.group.some((disk) => group.includes(disk)) || other.copies().length < 2) continue;
        const move = this.book(viewing, elsewhere);
        if (!move) {
          stuck.add(other.path);
          continue;
        }
        booked.push(move);
        const reservation = this.engine.reserve([group], playable);
        if (typeof reservation === 'string') continue;
        this.commit(booked);
        return { copy, group, reservation };
      }
      this.undo(booked);
    }
    return undefined;
  }

  /** The old reservation is released first, so that the viewer does not count twice against the link and memory. */
  private book(viewing: Viewing, allowed: Filter): Move | undefined {
    const { title, playable, seating } = viewing;
    seating.reservation?.release();
    const to = playable ? this.seat(title, playable, allowed, sharedOffsetOf(viewing)) : this.standing(title, allowed);
    if (typeof to === 'object') return { viewing, to };
    seating.reservation?.restore();
    return undefined;
  }

  private undo(booked: readonly Move[]): void {
    for (const { viewing, to } of booked) {
      to.reservation?.release();
      viewing.seating.reservation?.restore();
    }
  }

  private commit(booked: readonly Move[]): void {
    for (const { viewing, to } of booked) {
      if (to.copy.id !== viewing.seating.copy.id) this.moves++;
      viewing.seating = to;
      viewing.rides = to.reservation?.rides ?? viewing.rides;
      this.tell(viewing);
    }
  }

  private retryLater(): void {
    this.retry ??= this.engine.clock.after(RETRY_MS, () => {
      this.retry = undefined;
      this.review();
    });
  }

  private groupOf(copy: ReadableCopy): Group {
    return copy.disks.map((access) => this.engine.schedulerOf(access));
  }
}

function isAnswering(group: Group): boolean {
  return group.every(({ condition }) => condition === 'good');
}

/** A viewer who has had disk time of its own gets that again, when it is moved or has been shed. */
function sharedOffsetOf({ rides, position }: Viewing): number | undefined {
  return rides ? position : undefined;
}
