import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import fs from 'fs-extra';
import { UsageError } from '../base/errors.js';
import { checkConfig, readConfig } from '../daemon/config-file.js';
import type { Config } from '../daemon/config-schema.js';
import { parseAddress, parseMemory, type Address } from '../daemon/config-values.js';
import { argument, typedPath } from './options.js';

const SAMPLE_CLIPS = fileURLToPath(new URL('../../fixtures/clips', import.meta.url));

interface ServeOptions {
  readonly config?: string;
  readonly listen?: Address;
  readonly state?: string;
  readonly memory?: number;
}

export function addServe(program: Command): void {
  program
    .command('serve')
    .description('serve folders of media over HTTP; with none, the sample clips from an emulated disk')
    .argument('[LIBRARY...]', 'folders to serve where they lie, after those of the configuration')
    .option('--config <FILE>', 'a TOML configuration', typedPath)
    .option('--listen <HOST:PORT>', 'where to listen (default: 127.0.0.1:8080)', argument(parseAddress))
    .option('--state <DIR>', 'where to keep the index (default: ~/.local/state/rondo)', typedPath)
    .option('--memory <SIZE>', 'memory for buffers (default: 1GiB)', argument(parseMemory))
    .addHelpText('after', '\nExample:\n  rondo serve ~/Videos --listen 0.0.0.0:8080 --memory 2GiB')
    .action(async (folders: string[], options: ServeOptions) => {
      const hasFile = options.config !== undefined;
      const showsSamples = !hasFile && folders.length === 0;
      const samples = checkConfig({ library: [{ path: SAMPLE_CLIPS, emulate: 'hdd-7200' }] }).library;
      // The other commands start sooner without the server's modules.
      const { runDaemon } = await import('../daemon/lifecycle.js');
      await runDaemon({
        hasFile,
        async readConfig() {
          const config = await configOf(folders.map(typedPath), options);
          return showsSamples ? { ...config, library: samples } : config;
        },
        onListening(url) {
          console.log(`Rondo is serving at ${url}/`);
          if (showsSamples) console.log(`Try ${url}/media/sample.mp4, or serve your own: rondo serve DIR`);
        },
      });
    });
}

async function configOf(folders: string[], { config: file, ...overrides }: ServeOptions): Promise<Config> {
  for (const folder of folders) {
    if (!(await fs.pathExists(folder))) throw new UsageError(`${folder}: there is no such folder`);
  }
  const config = file === undefined ? checkConfig({}) : await readConfig(file);
  const added = checkConfig({ library: folders.map((path) => ({ path })) }).library;
  return { ...config, ...overrides, library: [...config.library, ...added] };
}
