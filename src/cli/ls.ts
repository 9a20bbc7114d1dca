import type { Command } from 'commander';
import { formatSize } from '../base/units.js';
import { reportText } from '../dashboard/report-text.js';
import { addDaemonOptions, DaemonClient, type DaemonOptions } from './daemon-client.js';

const PAGE_LENGTH = 1000;

interface ListedTitle {
  readonly path: string;
  readonly sizeBytes: number;
  readonly origin: 'library' | 'added';
  readonly state: 'good' | 'degraded' | 'lost';
  readonly copies: number;
  readonly placement: readonly { readonly disks: readonly string[]; readonly state: string }[];
}

interface Page {
  readonly titles: readonly ListedTitle[];
  readonly next: string | null;
}

export function addLs(program: Command): void {
  addDaemonOptions(program.command('ls'))
    .description('list the titles that are served, and where their copies lie')
    .argument('[PREFIX]', 'list only the titles whose paths begin with this', '')
    .addHelpText('after', '\nExample:\n  rondo ls films/ --config /etc/rondo/rondo.toml')
    .action(async (prefix: string, options: DaemonOptions) => {
      const titles = await titlesWith(await DaemonClient.find(options), prefix.normalize('NFC'));
      if (options.json) console.log(JSON.stringify(titles, null, 2));
      else if (titles.length === 0) console.error(prefix ? 'No title begins with that.' : 'There are no titles.');
      else console.log(textOf(titles).trimEnd());
    });
}

async function titlesWith(client: DaemonClient, prefix: string): Promise<ListedTitle[]> {
  const found: ListedTitle[] = [];
  // A page begins after a path, and the prefix may be a title itself.
  let after: string | null = prefix.replace(/.$/su, '');
  while (after !== null && (after < prefix || after.startsWith(prefix))) {
    const page: Page = await client.get(`/api/titles?limit=${PAGE_LENGTH}&after=${encodeURIComponent(after)}`);
    found.push(...page.titles.filter(({ path }) => path.normalize('NFC').startsWith(prefix)));
    after = page.next;
  }
  return found;
}

function textOf(titles: readonly ListedTitle[]): string {
  const rows = titles.map(({ path, sizeBytes, origin, state, copies, placement }) => {
    const places = placement.map((copy) => copy.disks.join('+') + (copy.state === 'good' ? '' : ` (${copy.state})`));
    return [path, formatSize(sizeBytes), origin, state, copies, places.join(', ')];
  });
  const columns = ['title', 'size', 'origin', 'state', 'copies', 'disks'];
  return reportText({ title: 'Titles', sections: [{ table: { columns, rows } }] });
}
