/** Moves virtual time on, with a turn for promise callbacks at every step. */
export async function pass(clock, durationMs, stepMs = Math.max(50, durationMs / 200)) {
  for (let leftMs = durationMs; leftMs > 0; leftMs -= stepMs) {
    for (let turn = 0; turn < 8; turn++) await null;
    clock.advance(Math.min(leftMs, stepMs));
  }
  for (let turn = 0; turn < 8; turn++) await null;
}

/** A title with a copy on each group. `files` has each copy's stripes, and a copy whose `isGone` is set is not offered. */
export function titleOn(sizeBytes, groups, files, path = 'film') {
  const all = groups.map((disks, index) => ({
    id: `${path} ${index}`,
    disks,
    damaged: false,
    isGone: false,
    open: async () => files[index],
    readFailed() {},
  }));
  return { path, version: '1', sizeBytes, all, copies: () => all.filter(({ isGone }) => !isGone) };
}

/** Takes what is ready before `end`, and hands each piece to `check` with its offset. */
export function takeUpTo(feed, end, check) {
  while (feed.position < end) {
    const offset = feed.position;
    const loan = feed.take(end);
    if (!loan) return;
    check?.(loan.bytes, offset);
    loan.release();
  }
}
