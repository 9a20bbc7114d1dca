import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { Command } from 'commander';
import { MEDIA_PREFIX, signedUrl, takeTicket } from '../access/signatures.js';
import { UsageError } from '../base/errors.js';
import { readConfig } from '../daemon/config-file.js';
import type { Config } from '../daemon/config-schema.js';
import { timeBetween } from '../daemon/config-values.js';
import { signingKeysOf } from '../daemon/secrets.js';
import { fileTypeOf } from '../media/file-types.js';
import { isServableName } from '../store/reach.js';
import { argument, typedPath } from './options.js';

const LIFETIME_MS_DEFAULT = 3_600_000;

interface SignOptions {
  readonly config: string;
  readonly expires?: number;
  readonly folder?: string;
  readonly base?: string;
  readonly json?: boolean;
}

export function addSign(program: Command): void {
  program
    .command('sign')
    .description('print signed URLs that expire; the daemon need not be running')
    .argument('<TITLE...>', 'paths as `rondo ls` shows them, or URLs under /media/')
    .requiredOption('--config <FILE>', 'the configuration that has the signing keys', typedPath)
    .option('--expires <TIME>', 'how long a viewer has to begin (default: 1h)', argument(timeBetween('1s', '3650d')))
    .option('--folder <PATH>', "sign for all that is in this folder above the title (default: a playlist's own)")
    .option('--base <URL>', 'where viewers reach the daemon (default: from listen)', argument(parseBase))
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  rondo sign films/a.mp4 --config /etc/rondo/rondo.toml --expires 6h')
    .action(async (titles: string[], options: SignOptions) => {
      const config = await readConfig(options.config);
      const [key] = await signingKeysOf(config);
      if (key === undefined) throw new UsageError(`${options.config}: set signing.keys or signing.key_file first`);
      const expires = Math.ceil((Date.now() + (options.expires ?? LIFETIME_MS_DEFAULT)) / 1000);
      const signed = titles.map((title) => {
        const { path, base } = parseTitle(title);
        const depth = depthOf(path, options.folder);
        return {
          path,
          url: (options.base ?? base ?? baseOf(config)) + signedUrl(key, path, expires, depth),
          folder: depth === undefined ? null : path.split('/').slice(0, depth).join('/'),
          expiresAt: new Date(1000 * expires).toISOString(),
        };
      });
      console.log(options.json ? JSON.stringify(signed) : signed.map(({ url }) => url).join('\n'));
    });
}

function parseBase(text: string): string {
  if (/^https?:\/\/[^/?#][^?#]*$/i.test(text) && URL.canParse(text)) return new URL(text).href.replace(/\/+$/, '');
  throw new UsageError('Give a URL with no query, such as https://video.example.');
}

function parseTitle(title: string): { path: string; base: string | undefined } {
  const [, base, encoded] = /^(https?:\/\/.*?)?\/media\/([^?#]*)/is.exec(title) ?? [];
  let path = title.replace(/^\.?\//, '');
  try {
    if (encoded !== undefined) path = decodeURIComponent(takeTicket(encoded, new URLSearchParams()).rawPath);
  } catch {
    throw new UsageError(`${title}: a URL must be percent-encoded UTF-8; write % as %25`);
  }
  if (path.split('/').every(isServableName)) return { path: path.normalize('NFC'), base };
  throw new UsageError(`${title} is not a title's path under ${MEDIA_PREFIX}; for a folder, give a title and --folder`);
}

/** Undefined to sign for the one file. */
function depthOf(path: string, folder: string | undefined): number | undefined {
  const above = path.split('/').slice(0, -1);
  if (folder === undefined) {
    if (fileTypeOf(path).role !== 'playlist') return undefined;
    if (above.length > 0) return above.length;
    throw new UsageError(
      `${path} is a playlist in no folder, so its URL would open every title; add --folder / for that`,
    );
  }
  const names = folder.normalize('NFC').split('/').filter(Boolean);
  if (names.every((name, index) => name === above[index])) return names.length;
  throw new UsageError(`${path} is not in the folder ${folder}`);
}

function baseOf({ listen: { host, port }, tls }: Config): string {
  const name = host === '0.0.0.0' || host === '::' ? hostname() : isIP(host) === 6 ? `[${host}]` : host;
  return `${tls.key === undefined ? 'http' : 'https'}://${name}:${port}`;
}
