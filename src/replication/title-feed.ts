import type { Loan } from '../scheduler/page-window.js';
import type { Viewing } from './viewing.js';

/** A title's bytes for one client, wherever they come from. */
export interface TitleFeed {
  readonly viewing: Viewing;
  readonly position: number;
  /** Why the byte at `position` will never come. */
  readonly error: Error | undefined;
  /** Its bytes are owed at the pace of play. */
  readonly isReserved: boolean;
  /** Called when there may be bytes to take, or an error. */
  onChange: (() => void) | undefined;
  /** Called to have its client cut off. */
  onDrop: (() => void) | undefined;
  /** A response begins. `isFirst` says that it is no seek, resume or further range. Nothing from `ceiling` on is fetched for it. */
  serve(start: number, end: number, isFirst: boolean, ceiling?: number): void;
  /** The response is complete, and the client may come back for the next range. */
  rest?(): void;
  /** The next bytes, up to `end` at most, if they are ready. */
  take(end: number): Loan | undefined;
  /** The play time that the viewer has taken and cannot yet have played. */
  takenLeadMs(): number;
  isPaused(): boolean;
  /** Goes on under another viewing of the title, or with or without the reservation of this one. */
  switchTo(viewing: Viewing, usesReservation: boolean): void;
  close(): void;
}
