import type { ServedTitle } from '../store/shelf.js';
import type { Client } from './clients.js';
import { titleKeyOf } from './places.js';
import type { Viewers } from './viewers.js';

/** Lets those who are watching a title go on seeking in it after its library has been taken out of the configuration. */
export class Holdovers {
  private titles = new Map<string, ServedTitle>();

  constructor(private readonly viewers: Viewers) {}

  /** Call it when a library has been removed. */
  note(): void {
    const watched = [...this.viewers.places.all].map(({ viewing }) => viewing.title);
    this.titles = new Map(watched.filter(({ origin }) => origin === 'library').map((title) => [title.path, title]));
  }

  find(path: string, client: Client): ServedTitle | undefined {
    const title = this.titles.get(path.normalize('NFC'));
    if (!title) return undefined;
    const { places } = this.viewers;
    const asking = { client, titleKey: titleKeyOf(title) };
    return places.ownedBy(asking).length + places.lookingLike(asking).length > 0 ? title : undefined;
  }
}
