/** What the page reads of the daemon's JSON. The daemon's own types must fit these, which the compiler checks. */

/** /api/overview. */
export interface Overview {
  readonly at: string;
  readonly status: HostStatus;
  readonly viewers: readonly ViewerRow[];
  readonly refusals: readonly RefusalRecord[];
  readonly jobs: readonly JobRow[];
  readonly history: Timeseries;
}

export interface HostStatus {
  readonly version: string;
  readonly ready: boolean;
  readonly uptimeSeconds: number;
  readonly scheduler: { readonly roundMs: number; readonly epsilon: number };
  readonly viewers: Figures<'current' | 'admitted' | 'typicalBytesPerSecond'> & { readonly refused: Figures<string> };
  readonly memory: Figures<'budgetBytes' | 'committedBytes' | 'usedBytes'>;
  readonly network: Link;
  readonly disks: readonly Device[];
  readonly catalog: { readonly titles: number; readonly scanning: boolean; readonly librariesAway: readonly string[] };
  readonly array: ArrayFigures | null;
  readonly cache: CacheFigures | null;
  readonly cluster: ClusterFigures | null;
}

interface OtherHost {
  readonly url: string;
  readonly fault: string | null;
}

type HostFigures = Figures<'viewers' | 'roomBytesPerSecond' | 'titles' | 'capacityBytes' | 'usedBytes' | 'homeShare'>;

export interface ClusterFigures extends Figures<
  'siblingBytes' | 'parentBytes' | 'redirects' | 'relays' | 'peerStreams' | 'callsDeclined' | 'loops'
> {
  readonly name: string | null;
  readonly broker: string;
  readonly redis: { readonly fault: string | null } | null;
  readonly parent: OtherHost | null;
  readonly hosts: readonly (OtherHost & HostFigures & { readonly self: boolean })[];
}

type Figures<Name extends string> = Readonly<Record<Name, number>>;

interface Link {
  readonly reservedBytesPerSecond: number;
  readonly linkBytesPerSecond: number | null;
}

interface DeviceLoad extends Figures<'viewers' | 'reservedBytesPerSecond' | 'usableBytesPerSecond'> {
  readonly name: string;
}

export interface Device
  extends DeviceLoad, Figures<'slowdown' | 'estimatedLoss' | 'depthMs' | 'lateReads' | 'failedReads'> {
  readonly id: string;
  readonly condition: 'good' | 'slow' | 'hung';
  readonly folders: readonly string[];
  readonly modelSource: string;
  readonly headroom: { readonly viewers: number; readonly limitedBy: string };
  readonly recentRoundsMs: readonly number[];
}

export interface ManagedFigures extends Figures<'capacityBytes' | 'usedBytes' | 'copies'> {
  readonly path: string;
  readonly state: string;
  readonly reason: string | null;
}

interface ArrayFigures extends Figures<'titles' | 'replicas' | 'viewersMoved'> {
  readonly disks: readonly ManagedFigures[];
  readonly degraded: Figures<'count'>;
  readonly lost: Figures<'count'>;
  readonly lastScrubAt: string | null;
  readonly jobs: Figures<'waiting' | 'running' | 'done' | 'failed'>;
}

export interface CacheFigures extends Figures<
  'capacityBytes' | 'usedBytes' | 'evictedBytes' | 'titles' | 'sentBytes' | 'hitBytes' | 'relayedViewers'
> {
  readonly policy: string;
  readonly requests: Figures<'hit' | 'partial' | 'miss' | 'pass'>;
  readonly origin: Link &
    Figures<'requests' | 'bytes' | 'failures'> & { readonly url: string; readonly lastError: string | null };
}

export interface ViewerRow extends Figures<'bytesPerSecond' | 'watchedMs'> {
  readonly title: string;
  readonly client: string;
  /** Empty for one who is served from the origin alone. */
  readonly disks: readonly string[];
  /** `buffered` has had the rest of the title read. `away` has no response under way, and keeps its place for now. */
  readonly state: 'starting' | 'playing' | 'buffered' | 'paused' | 'away';
  /** The play time that has been read, and cannot yet have been played. */
  readonly leadMs: number | null;
  /** The part of that which has been sent. */
  readonly sentLeadMs: number | null;
}

export interface RefusalRecord {
  readonly at: string;
  readonly title: string;
  readonly client: string;
  readonly resource: string;
  /** The figures below, in words. */
  readonly reason: string;
  /** The mean rate at which the title would have been booked. */
  readonly bytesPerSecond: number | null;
  /** Those that have a copy of it. */
  readonly disks: readonly DeviceLoad[];
  readonly memory: Figures<'committedBytes' | 'budgetBytes'>;
  readonly network: Link;
  readonly origin: (Link & Figures<'memoryBytes'>) | null;
}

export interface JobRow {
  readonly kind: string;
  readonly key: string;
  readonly state: 'waiting' | 'running' | 'done' | 'failed';
  readonly progress: number;
  readonly error: string | null;
}

/** Each series has `length` values, oldest first. The last is of `endMs`, which counts from the epoch. */
export interface Timeseries extends Figures<'stepMs' | 'length' | 'endMs'> {
  readonly series: Readonly<Record<string, readonly number[]>>;
}

/** An entry of /api/titles. */
export interface TitleRow extends Figures<'sizeBytes' | 'copies'> {
  readonly path: string;
  readonly url: string;
  readonly contentType: string;
  readonly streamed: boolean;
  readonly origin: string;
  readonly state: string;
  readonly cachedBytes?: number;
}

/** /api/title. */
export interface TitleDetail extends TitleRow {
  readonly places: readonly { readonly kind: string; readonly disks: readonly string[]; readonly state: string }[];
  readonly cachedRanges: readonly (readonly [from: number, to: number])[];
  readonly curve: Curve | null;
  /** What is wrong with the file, in words that follow its name. */
  readonly fault: string | null;
}

export interface Curve extends Figures<'durationMs' | 'stepMs' | 'meanBytesPerSecond'> {
  readonly container: string;
  readonly rough: boolean;
  readonly bytesPerSecond: readonly number[];
}
