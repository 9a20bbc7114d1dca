import { mkdirSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { VirtualClock } from '../../src/base/clock.js';
import { Folder, Library } from '../../src/store/tree.js';
import { Warnings } from '../../src/store/warnings.js';
import { Watches } from '../../src/store/watches.js';
import { scratchFolder } from '../support/scratch.js';

test('at the limit, a new folder takes the watch of the oldest that has no folders in it', () => {
  const log = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const listener = { doubt: vi.fn(), due: vi.fn(), eventsLost: vi.fn() };
  const watches = new Watches(listener, new VirtualClock(), new Warnings(log), 4);
  onTestFinished(() => watches.stop());
  const library = new Library(scratchFolder(), []);
  const shelf = library.root.add(new Folder(library, library.root, 'shelf'));
  const folders = [library.root, shelf, ...[...'abcd'].map((name) => shelf.add(new Folder(library, shelf, name)))];
  for (const folder of folders) {
    mkdirSync(folder.path, { recursive: true });
    watches.watch(folder);
  }
  expect(folders.filter((folder) => folder.watcher).map(({ name }) => name)).toEqual([library.path, 'shelf', 'c', 'd']);
  expect(log.warn).toHaveBeenCalledOnce();
});
