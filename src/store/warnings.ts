import type { Log } from '../base/log.js';

/** Past this many different warnings, the rest are logged at debug level. */
const WARNINGS_MAX = 1000;

/** Says each thing once, however often a scan or a lookup comes across it. */
export class Warnings {
  private readonly given = new Set<string>();

  constructor(private readonly log: Log) {}

  once(message: string): void {
    if (this.given.has(message)) return;
    if (this.given.size < WARNINGS_MAX) {
      this.given.add(message);
      this.log.warn(message);
    } else {
      this.log.debug(message);
    }
  }
}
