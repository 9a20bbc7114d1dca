import { createHash } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fs from 'fs-extra';
import { DOCUMENT, ICON } from './document.js';
import { BASE_STYLE } from './style/base.js';
import { PANEL_STYLE } from './style/panels.js';

/** The compiler's output, whether this file runs from there or from src/. */
const COMPILED = fileURLToPath(new URL('../../dist', import.meta.url));
const PAGE_FOLDER = 'dashboard/page';
/** What the page's modules import from outside their folder. None may use Node. */
const SHARED_MODULES = ['dashboard/findings.js', 'base/units.js', 'base/errors.js', 'base/wording.js'];

/** A URL's host may hold characters that would end a directive, and a policy cannot name an IPv6 address. */
const PLAIN_ORIGIN = /^https?:\/\/[a-z\d.-]+(:\d+)?$/;

/** The page may play from `mediaUrls`' origins, and asks nothing else of any other host. */
function policyOf(mediaUrls: readonly string[]): string {
  const origins = mediaUrls.map((url) => new URL(url).origin).filter((origin) => PLAIN_ORIGIN.test(origin));
  return [
    "default-src 'none'",
    ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
    ["media-src 'self'", ...new Set(origins)].join(' '),
    ...['base-uri', 'form-action', 'frame-ancestors'].map((directive) => `${directive} 'none'`),
    "require-trusted-types-for 'script'",
  ].join('; ');
}

interface Asset {
  readonly type: string;
  readonly body: Buffer;
  readonly etag: string;
}

/** The dashboard's files. They are read at the first request for one, and then kept in memory. */
export class Assets {
  private loaded: Promise<Map<string, Asset>> | undefined;

  /** `hostUrls` gives where a cluster may redirect the player. */
  constructor(private readonly hostUrls: () => readonly string[]) {}

  /** Resolves with false if the path is none of theirs. */
  async reply(path: string, response: ServerResponse): Promise<boolean> {
    if (path !== '/' && !path.startsWith('/assets/')) return false;
    this.loaded ??= load().catch((error: unknown) => {
      this.loaded = undefined;
      throw error;
    });
    const asset = (await this.loaded).get(path);
    if (!asset) return false;
    const { type, body, etag } = asset;
    const policy = policyOf(path === '/' ? this.hostUrls() : []);
    const headers = { ETag: etag, 'Cache-Control': 'private, no-cache', 'Content-Security-Policy': policy };
    if (response.req.headers['if-none-match']?.includes(etag)) response.writeHead(304, headers).end();
    else
      response
        .writeHead(200, { ...headers, 'Content-Type': `${type}; charset=utf-8`, 'Content-Length': body.length })
        .end(body);
    return true;
  }
}

async function load(): Promise<Map<string, Asset>> {
  const assets = new Map<string, Asset>();
  const add = (path: string, type: string, text: string) => {
    const etag = `"${createHash('sha256').update(text).digest('base64url').slice(0, 16)}"`;
    assets.set(path, { type, body: Buffer.from(text), etag });
  };
  const uplot = (name: string) => fs.readFile(createRequire(import.meta.url).resolve(`uplot/dist/${name}`), 'utf8');
  add('/', 'text/html', DOCUMENT);
  add('/assets/icon.svg', 'image/svg+xml', ICON);
  add('/assets/style.css', 'text/css', (await uplot('uPlot.min.css')) + BASE_STYLE + PANEL_STYLE);
  add('/assets/uplot.js', 'text/javascript', await uplot('uPlot.iife.min.js'));
  const names = await fs.promises.readdir(join(COMPILED, PAGE_FOLDER), { recursive: true });
  const modules = names.filter((name) => name.endsWith('.js')).map((name) => `${PAGE_FOLDER}/${name}`);
  for (const name of [...modules, ...SHARED_MODULES]) {
    add(`/assets/${name}`, 'text/javascript', await fs.readFile(join(COMPILED, name), 'utf8'));
  }
  return assets;
}
