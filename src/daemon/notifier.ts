import type { Clock, Timer } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { printable } from '../base/text.js';
import type { Daemon } from './daemon.js';
import type { Send } from './notify-socket.js';

const TICK_MS = 2000;
/** A ping is due every half of the watchdog's time. At a quarter, a late timer does no harm. */
const PINGS_PER_WATCHDOG = 4;
const START_EXTENSION_MS = 60_000;
/** systemd drops a message of more than 4096 bytes whole. */
const STATUS_LENGTH_MAX = 500;
/** Beyond this many, a ping or a status is dropped. A later one says the same. */
const WAITING_MAX = 8;

type Watched = Pick<Daemon, 'summary' | 'isProgressing'>;

const microseconds = (timeMs: number) => Math.round(1000 * timeMs);

/** Tells the service manager how the daemon is, in the order in which things happen. Without `send` it does nothing. */
export class Notifier {
  private phase: 'starting' | 'serving' | 'reloading' | 'stopping' = 'starting';
  private daemon: Watched | undefined;
  private remark = '';
  private lastStatus = '';
  private lastPingMs = -Infinity;
  private isStalled = false;
  private hasFailed = false;
  private timer: Timer | undefined;
  private waiting = 0;
  private sent = Promise.resolve();

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly send: Send | undefined,
    private readonly watchdogMs: number | undefined,
  ) {
    if (send) this.tick();
  }

  /** `remark` stays in the status until the next reload. */
  ready(daemon: Watched, remark = ''): void {
    if (this.phase === 'stopping') return;
    this.phase = 'serving';
    this.daemon = daemon;
    this.remark = remark;
    this.tell('READY=1', ...this.newStatus());
  }

  reloading(): void {
    if (this.phase !== 'serving') return;
    this.phase = 'reloading';
    this.tell('RELOADING=1', `MONOTONIC_USEC=${process.hrtime.bigint() / 1000n}`, ...this.newStatus());
  }

  stopping(withinMs: number): void {
    this.phase = 'stopping';
    this.tell('STOPPING=1', `EXTEND_TIMEOUT_USEC=${microseconds(withinMs)}`, ...this.newStatus());
  }

  /** Resolves once everything has been sent. */
  close(): Promise<void> {
    this.timer?.cancel();
    return this.sent;
  }

  private tick(): void {
    const pingMs = (this.watchdogMs ?? Infinity) / PINGS_PER_WATCHDOG;
    this.timer = this.clock.after(Math.min(TICK_MS, pingMs), () => this.tick());
    if (this.waiting >= WAITING_MAX) return;
    const assignments = [];
    if (this.phase === 'starting') assignments.push(`EXTEND_TIMEOUT_USEC=${microseconds(START_EXTENSION_MS)}`);
    if (this.watchdogMs !== undefined && this.isProgressing() && this.clock.now() - this.lastPingMs > pingMs - 2) {
      this.lastPingMs = this.clock.now();
      assignments.push('WATCHDOG=1');
    }
    this.tell(...assignments, ...this.newStatus());
  }

  private isProgressing(): boolean {
    const isStalled = this.phase !== 'stopping' && this.daemon?.isProgressing() === false;
    if (isStalled && !this.isStalled) this.log.error('a scheduler has stopped making rounds; the watchdog is not fed');
    this.isStalled = isStalled;
    return !isStalled;
  }

  private newStatus(): string[] {
    const phase = this.phase.replace(/^./, (letter) => letter.toUpperCase());
    const detail = this.daemon?.summary() ?? 'reading the index and the disks';
    const text = `${phase}: ${detail}${this.phase === 'serving' && this.remark ? `; ${this.remark}` : ''}`;
    if (text === this.lastStatus) return [];
    this.lastStatus = text;
    return [`STATUS=${printable(text).slice(0, STATUS_LENGTH_MAX)}`];
  }

  private tell(...assignments: string[]): void {
    const { send } = this;
    if (!send || assignments.length === 0) return;
    this.waiting++;
    this.sent = this.sent.then(async () => {
      try {
        await send(assignments);
        this.hasFailed = false;
      } catch (error) {
        if (!this.hasFailed) this.log.warn(`cannot notify the service manager: ${messageOf(error)}`);
        this.hasFailed = true;
      }
      this.waiting--;
    });
  }
}
