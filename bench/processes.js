// What Linux says of a daemon and its children.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';

export function familyOf(pid) {
  const children = fs.readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
  return [Number(pid), ...children.flatMap(familyOf)];
}

/** Of every thread of the daemon and of its index process. */
export function cpuSeconds(pid) {
  const ticks = familyOf(pid).flatMap((each) =>
    fs.readFileSync(`/proc/${each}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 15),
  );
  return ticks.reduce((sum, count) => sum + Number(count), 0) / Number(execFileSync('getconf', ['CLK_TCK']));
}
