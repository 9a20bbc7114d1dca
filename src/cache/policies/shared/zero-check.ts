/** Finds what has not been requested for a whole period of requests (Su et al., section 4.2.2), without a scan. */
export class ZeroCheck<T> {
  private recent = new Set<T>();
  private earlier = new Set<T>();
  private requests = 0;

  constructor(
    private readonly periodRequests: number,
    private readonly onIdle: (item: T) => void,
  ) {}

  touch(item: T): void {
    this.earlier.delete(item);
    this.recent.add(item);
  }

  forget(item: T): void {
    this.earlier.delete(item);
    this.recent.delete(item);
  }

  countRequest(): void {
    if (++this.requests < this.periodRequests) return;
    this.earlier.forEach(this.onIdle);
    this.earlier = this.recent;
    this.recent = new Set();
    this.requests = 0;
  }
}
