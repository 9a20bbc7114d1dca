/** A Linux device number as sysfs and mountinfo write it, `major:minor`. The encoding is that of makedev(3). */
export function majorAndMinor(device: number): string {
  const bits = BigInt(device);
  const major = ((bits >> 8n) & 0xfffn) | ((bits >> 32n) & 0xfffff000n);
  const minor = (bits & 0xffn) | ((bits >> 12n) & 0xffffff00n);
  return `${String(major)}:${String(minor)}`;
}
