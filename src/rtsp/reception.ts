import type { Quotas } from '../access/quotas.js';
import { TICKET_FAULTS, type TicketCheck } from '../access/ticket-check.js';
import { credentialOf } from '../access/token.js';
import type { Resource } from '../admission/admission.js';
import type { Cache } from '../cache/cache.js';
import type { FrontDesk } from '../cache/front-desk.js';
import { keyOf, type Keyed, type Queries } from '../cache/origin/keys.js';
import type { Cluster } from '../cluster/cluster.js';
import type { Journey } from '../cluster/journey.js';
import { UnsupportedError, type Programme, type Track } from '../media/frames/programme.js';
import type { Viewing } from '../replication/viewing.js';
import type { Playable } from '../scheduler/reservation.js';
import { isLost, type ServedTitle, type Shelf } from '../store/shelf.js';
import { planKeyFrames, type KeyPlan } from './key-frames.js';
import { NoRoomError, type Programmes } from './programmes.js';
import { refer } from './referral.js';
import { RtspError } from './replies.js';
import type { Target } from './target.js';

const RETRY = { 'Retry-After': 10 };

export interface ReceptionParts {
  readonly shelf: Pick<Shelf, 'find'>;
  readonly desk: FrontDesk;
  readonly cache: Cache | undefined;
  readonly cluster: Cluster | undefined;
  readonly queries: () => Queries;
  readonly tickets: TicketCheck;
  readonly token: () => string | undefined;
  readonly quotas: Quotas;
  /** Each counts and logs a refusal, and says why it was made. */
  readonly refusals: {
    refuse(resource: Resource, titlePath: string, address: string, isCrowded: boolean): Error;
    limit(titlePath: string, address: string): Error;
  };
  /** What the title's slowest disk could read in the time of one positioning. */
  readonly positionBytesOf: (title: ServedTitle) => number;
  readonly isStopping: () => boolean;
}

export interface Caller {
  readonly address: string;
  readonly agent: string;
  readonly authorization: string | undefined;
}

export interface Showing {
  readonly title: ServedTitle;
  readonly programme: Programme;
  /** The title as it is usually played. */
  readonly whole: Playable;
}

/** An admitted viewer's hold on a title. */
export interface Booking extends Showing {
  readonly target: Target;
  readonly caller: Caller;
  readonly tracks: readonly Track[];
  readonly viewing: Viewing;
  /** For a viewer who has asked for key frames only. */
  readonly plan: KeyPlan | undefined;
  release(): void;
}

/** Takes a viewer from a URL to a reservation, by the rules that HTTP's viewers meet. */
export class Reception {
  constructor(
    private readonly parts: ReceptionParts,
    private readonly programmes: Programmes,
  ) {}

  /** A refusal or a redirect is thrown as an RtspError. */
  async book(target: Target, caller: Caller): Promise<Booking> {
    const { cluster, cache, queries, tickets, desk } = this.parts;
    const leave = this.checkAccess(target, caller);
    const name = cache && keyOf(target.rawPath, target.originQuery, queries(), tickets.isOn);
    const journey = cluster?.membership && refer(cluster, target, caller, name);
    let viewing: Viewing | undefined;
    const release = () => {
      if (viewing) desk.release(viewing);
      leave?.();
    };
    try {
      const title = await this.find(target, caller, name, journey);
      if (desk.isCrowdedOut(title)) {
        await journey?.sendOn(title, 'disk', () => 'disk');
        throw this.refusal('disk', title.path, caller, true);
      }
      const survey = await title.survey();
      if (!survey.timeline) throw new RtspError(415, 'this file holds no video or audio');
      // The survey itself, since admission keeps a title's load by it.
      const whole = survey as Playable;
      // So that a full disk reads no index for one whom it refuses. Key frames cannot be costed without the index.
      if (!target.keyFramesOnly) viewing = await this.admit({ title, whole }, undefined, caller, journey);
      const programme = await this.programmes.of(title, survey.container, survey.timeline);
      checkCarried(programme, target);
      const showing = { title, programme, whole };
      const plan = target.keyFramesOnly ? await this.plan(showing, 1) : undefined;
      viewing ??= await this.admit(showing, plan, caller, journey);
      const tracks = programme.tracks.slice(0, plan ? 1 : undefined);
      return { ...showing, target, caller, tracks, viewing, plan, release };
    } catch (error) {
      release();
      throw error instanceof NoRoomError ? this.refusal(error.resource, target.path, caller) : error;
    } finally {
      journey?.withdrawOffer();
    }
  }

  async plan({ title, programme, whole }: Showing, scale: number): Promise<KeyPlan> {
    const figures = await this.programmes.keyFiguresOf(title, programme);
    const positionBytes = this.parts.positionBytesOf(title);
    return planKeyFrames({ programme, figures, whole, positionBytes, sizeBytes: title.sizeBytes }, scale);
  }

  refusal(lacking: Resource | 'address', path: string, { address }: Caller, isCrowded = false): RtspError {
    const { refusals } = this.parts;
    const { message } =
      lacking === 'address' ? refusals.limit(path, address) : refusals.refuse(lacking, path, address, isCrowded);
    return new RtspError(453, message, RETRY);
  }

  private checkAccess({ path, ticket }: Target, { address, authorization }: Caller): (() => void) | undefined {
    const { tickets, token } = this.parts;
    if (!tickets.isOn || credentialOf(authorization, token()) === 'bearer') return undefined;
    const entered = tickets.enter({ path, ticket, address, isFromStart: true });
    if (typeof entered === 'string') throw new RtspError(403, TICKET_FAULTS[entered]);
    return entered;
  }

  private async find({ path }: Target, caller: Caller, name: Keyed | undefined, journey: Journey<never> | undefined) {
    const own = await this.parts.shelf.find(path);
    if (own && isLost(own.copies()))
      throw new RtspError(500, 'this title has no good copy; `rondo status` shows the disks');
    if (own) return own;
    if ((await journey?.sendAway()) === 'full') throw this.refusal('disk', path, caller);
    const cached = name ? await this.parts.cache!.find(name, 0) : 'absent';
    if (cached === 'absent') throw new RtspError(404, 'there is no such title');
    if (cached === 'unshared' || !cached.canServe(0, cached.sizeBytes)) {
      throw new RtspError(502, 'the origin does not let this title be cached, so only HTTP can pass it on');
    }
    return cached;
  }

  private async admit(
    { title, whole }: Omit<Showing, 'programme'>,
    plan: KeyPlan | undefined,
    caller: Caller,
    journey: Journey<never> | undefined,
  ) {
    const { desk, quotas, isStopping } = this.parts;
    // A place that was set aside is for the whole title.
    if (plan) journey?.withdrawOffer();
    const admit = (mayRelay: boolean): Viewing | Resource | 'stopping' =>
      isStopping()
        ? 'stopping'
        : (journey?.takeOffer(title) ?? desk.admit(title, plan?.playable ?? whole, 0, mayRelay));
    let viewing = admit(journey?.mayRelayAtOnce ?? true);
    if (viewing === 'disk') desk.requested(title, whole, undefined);
    if (journey && typeof viewing === 'string')
      viewing = await journey.sendOn<Viewing>(title, viewing, () => admit(true));
    if (viewing === 'stopping') throw new RtspError(503, 'the server is stopping', RETRY);
    if (typeof viewing === 'string') throw this.refusal(viewing, title.path, caller);
    if (quotas.hold(caller.address, viewing)) return viewing;
    desk.release(viewing);
    throw this.refusal('address', title.path, caller);
  }
}

function checkCarried({ hasPictures, unsupportedSound }: Programme, { keyFramesOnly }: Target): void {
  if (keyFramesOnly && !hasPictures) throw new RtspError(415, 'this title has no pictures, and so no key frames');
  if (!keyFramesOnly && unsupportedSound) throw new UnsupportedError(unsupportedSound);
}
