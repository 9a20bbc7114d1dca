import type { Command } from 'commander';
import { printable } from '../base/text.js';
import { typedPath } from './options.js';
import { SERVICE } from './service-units.js';

const EXAMPLE = '\nExample:\n  rondo service install /srv/media';

export function addService(program: Command): void {
  program
    .command('service')
    .description('run Rondo under systemd')
    .addHelpText('after', EXAMPLE)
    .command('install')
    .description(
      'install and start the service, as root; run it again after an upgrade, or a change of disks or listen',
    )
    .argument('[LIBRARY...]', `folders to serve, if there is no ${SERVICE.configFile} yet (default: /srv/media)`)
    .option('--root <DIR>', 'only write the files, under this folder', typedPath)
    .option('--json', 'print JSON')
    .addHelpText('after', EXAMPLE)
    .action(async (folders: string[], { root, json }: { root?: string; json?: boolean }) => {
      const { installService } = await import('./service-install.js');
      const result = await installService(folders.map(typedPath), root);
      if (json) return console.log(JSON.stringify(result, null, 2));
      for (const { path, changed } of result.files) console.log(printable(`${changed ? 'wrote' : 'kept '} ${path}`));
      for (const warning of result.warnings) console.error(printable(`rondo: warning: ${warning}`));
      console.log(
        result.running
          ? `Rondo is serving on ${result.listen}. See: sudo rondo status, or journalctl -u rondo`
          : 'To start it on that system: systemd-sysusers && systemctl enable --now rondo',
      );
    });
}
