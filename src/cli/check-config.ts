import type { Command } from 'commander';
import { printable } from '../base/text.js';
import { readConfig } from '../daemon/config-file.js';
import { checkLibraries } from '../daemon/library-check.js';

export function addCheckConfig(program: Command): void {
  program
    .command('check-config')
    .description('check a configuration file without starting anything')
    .argument('<FILE>', 'a TOML configuration')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', '\nExample:\n  rondo check-config /etc/rondo/rondo.toml')
    .action(async (file: string, { json }: { json?: boolean }) => {
      const warnings = await checkLibraries(await readConfig(file));
      if (json) return console.log(JSON.stringify({ file, valid: true, warnings }));
      for (const warning of warnings) console.log(printable(`${file}: warning: ${warning}`));
      console.log(printable(`${file} is valid`));
    });
}
