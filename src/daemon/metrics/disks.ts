import type { Status } from '../status.js';
import { family, oneOf, type Family } from './family.js';

export function diskFamilies({ disks }: Status): Family[] {
  const each = (name: string, help: string, read: (disk: Status['disks'][number]) => number) =>
    family(
      `rondo_disk_${name}`,
      help,
      disks.map((disk) => [{ disk: disk.id }, read(disk)]),
    );
  const conditions = disks.flatMap(({ id, condition }) =>
    oneOf({ disk: id }, 'condition', ['good', 'slow', 'hung'], condition),
  );
  return [
    family('rondo_disk_condition', 'Whether the device answers promptly, slowly or not at all.', conditions),
    each('viewers', 'Viewers who have a reservation on it.', (disk) => disk.viewers),
    each('convoys', 'Groups of viewers who share one stream of its time.', (disk) => disk.convoys.count),
    each('riders', 'Viewers who have no disk time of their own.', (disk) => disk.convoys.riders),
    each('riders_adrift', 'Riders who are in no convoy, and play in spare time.', (disk) => disk.convoys.adrift),
    each('headroom_viewers', 'Further typical viewers that it would admit.', (disk) => disk.headroom.viewers),
    each('unreserved_streams', 'Downloads and other reads in spare time.', (disk) => disk.unreservedStreams),
    each('reserved_bytes_per_second', "The sum of its viewers' mean rates.", (disk) => disk.reservedBytesPerSecond),
    each('usable_bytes_per_second', 'Its rate after positioning and reserves.', (disk) => disk.usableBytesPerSecond),
    each('estimated_loss_ratio', 'The share of bytes that it may read late.', (disk) => disk.estimatedLoss),
    each('slowdown_ratio', 'How much longer its reads take than its model said.', (disk) => disk.slowdown),
    each('read_depth_seconds', 'The play time that one read covers.', (disk) => disk.depthMs / 1000),
    each(
      'busy_seconds_total',
      'Time with a command in flight. Its rate is the utilisation.',
      (disk) => disk.busyMs / 1000,
    ),
    each('reads_total', 'Reads made in rounds.', (disk) => disk.reads),
    each('read_bytes_total', 'Bytes read in rounds.', (disk) => disk.bytesRead),
    each('late_reads_total', 'Reads that ended after their viewer could have run dry.', (disk) => disk.lateReads),
    each('failed_reads_total', 'Reads that ended in an error.', (disk) => disk.failedReads),
  ];
}
