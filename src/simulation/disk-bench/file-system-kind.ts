import { statfs } from 'node:fs/promises';

/** Kinds that can answer a direct read without a disk. */
export type FileSystemKind = 'memory' | 'zfs' | 'served' | 'plain';

// From <linux/magic.h>, and OpenZFS's ZFS_SUPER_MAGIC.
const KINDS = new Map<number, FileSystemKind>([
  [0x01021994, 'memory'], // tmpfs
  [0x858458f6, 'memory'], // ramfs
  [0x2fc12fc1, 'zfs'],
  [0x00006969, 'served'], // NFS
  [0xff534d42, 'served'], // CIFS
  [0xfe534d42, 'served'], // SMB2
  [0x01021997, 'served'], // 9P
  [0x00c36400, 'served'], // Ceph
  [0x65735546, 'served'], // FUSE
]);

export async function fileSystemKind(folder: string): Promise<FileSystemKind> {
  return KINDS.get((await statfs(folder)).type >>> 0) ?? 'plain';
}
