import { expect, test } from 'vitest';
import { LINE_LENGTH_MAX } from '../../src/media/traces/limits.js';
import { LOG_LINE_LENGTH_MAX } from '../../src/simulation/caching/logs/limits.js';
import { loader } from '../media/traces/support.js';
import { entry, load } from '../simulation/caching/log-rig.js';
import { floods } from '../support/fuzz.js';
import { scratchFolder } from '../support/scratch.js';

test('the longest lines of a trace give its frames, or an error of our own', async () => {
  const read = loader();
  for (const text of floods(['@x\n10\n20\n', '---@x\n10\n20\n', 'size\n10\n1@x\n'], LINE_LENGTH_MAX - 8)) {
    const outcome = await read(text, { unit: 'bytes', fps: 25 }).catch((error) => error);
    if (outcome instanceof Error) expect(outcome.cause).not.toBeInstanceOf(TypeError);
    else expect(outcome.sizes[0]).toBe(10);
  }
});

test('the longest lines of a log give its requests, or a plain error', async () => {
  const folder = scratchFolder();
  const good = entry(0, '/a', 200, 70);
  const frames = [`@x\n${good}`, good + entry(1, '/b@', 200, 70), 'time,title,size\n1,a,9\n1@x,b,9\n'];
  for (const text of floods([...frames, 'time,title,size\n1,a,9\n2,c,9@x\n'], LOG_LINE_LENGTH_MAX - 256)) {
    const outcome = await load(text, {}, folder).catch((error) => error);
    if (outcome instanceof Error) expect(outcome.message).toMatch(/log0: (has no |is |line \d)|is ambiguous/);
    else expect(outcome.requests.length).toBeGreaterThan(0);
  }
});
