// Holds the disks that its arguments name until it is killed, or its parent goes.
import { startBuiltArray } from './built-array.js';

const [stateFolder, ...paths] = process.argv.slice(2);
await startBuiltArray(stateFolder, paths);
process.on('disconnect', () => process.exit());
process.send('holding');
