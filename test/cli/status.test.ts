import { expect, test } from 'vitest';
import { rondo } from '../support/cli.js';
import { serveFilm } from '../support/full-server.js';
import { scratchFolder } from '../support/scratch.js';

test('rondo status shows headroom, viewers and why one was refused, and a title cannot move the cursor', async () => {
  const [state, name] = [scratchFolder(), 'a\x1b[2J\nb.avi'];
  const files = { [name]: Buffer.alloc(2 ** 24) };
  const { fill, get, path } = await serveFilm({ state, files, network: { link: '70Mbit' } });
  await fill();
  expect((await get(`/media/${encodeURIComponent(name)}`)).status).toBe(503);
  const [text, json] = await Promise.all([[], ['--json']].map((more) => rondo('status', '--state', state, ...more)));
  expect([text.status, text.stderr]).toEqual([0, '']);
  expect(text.stdout).toContain('Viewers: 3 now, 3 admitted in all; refused: 2 for network');
  expect(text.stdout).toMatch(new RegExp(` 3 +0 +network .*${path}`));
  expect(text.stdout.match(/127\.0\.0\.1 .* film\.avi$/gm)).toHaveLength(3);
  expect(text.stdout).toContain('for network: a\\u001b[2J\\u000ab.avi to 127.0.0.1\n  The link had 60');
  expect(text.stdout).toContain('booked.\n  The title needs 20 Mbit/s');
  expect(JSON.parse(json.stdout)).toMatchObject({
    viewers: { current: 3 },
    recentRefusals: [{ title: name }, { title: 'film.avi' }],
  });
});
