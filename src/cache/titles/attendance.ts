import type { CacheBooks } from '../books.js';
import type { Entry } from './entry.js';
import type { Visit } from '../policy.js';
import type { Register } from './register.js';

/** One response in the policy's books. It keeps its title pinned, through a change of policy too. */
export class Attendance {
  private books: CacheBooks;
  private visit: Visit | undefined;

  constructor(
    private readonly register: Register,
    private readonly entry: Entry,
    from: number,
    isFirst: boolean,
    private readonly offers = entry.title.heldBytes > 0 || register.mayKeep(entry.key),
  ) {
    this.books = register.books;
    register.attendances.add(this);
    if (!entry.isRetired) this.visit = this.books.begin(entry.title, from, isFirst, Date.now());
  }

  pass(to: number): void {
    if (this.visit && this.offers && !this.entry.isRetired) this.books.pass(this.visit, to, Date.now());
  }

  /** Moves to the books of a new policy. */
  follow(): void {
    if (!this.visit) return;
    this.books = this.register.books;
    this.visit = this.entry.isRetired
      ? undefined
      : this.books.begin(this.entry.title, this.visit.to, false, Date.now());
  }

  end(): void {
    this.register.attendances.delete(this);
    if (!this.visit) return;
    this.books.end(this.visit, Date.now());
    this.visit = undefined;
    if (this.entry.isRetired) this.register.forget(this.entry);
    // A smaller capacity may have been waiting for this title.
    this.books.resize(this.books.space.capacityBytes, Date.now());
  }
}
