import { readFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { join } from 'node:path';

export interface Machine {
  cores: number;
  memoryBytes: number;
}

/** What this process can have. Node 20 overlooks a container's CPU quota, and later ones a quota of under one core. */
export function thisMachine(): Machine {
  const { cores, memoryBytes } = cgroupLimits();
  return {
    cores: Math.min(availableParallelism(), cores),
    memoryBytes: Math.min(totalmem(), memoryBytes, process.constrainedMemory() || Number.POSITIVE_INFINITY),
  };
}

/** The tightest limits of Linux's control groups, of either version. Infinity where there is none. */
export function cgroupLimits(root = '/'): Machine {
  const limits = { cores: Number.POSITIVE_INFINITY, memoryBytes: Number.POSITIVE_INFINITY };
  for (const line of textOf(join(root, 'proc/self/cgroup')).split('\n')) {
    const [, controllers, path] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    if (controllers === undefined || !path || !/^$|\b(cpu|memory)\b/.test(controllers)) continue;
    // A group above binds too, and a container sees its own group at the top, whatever the path says.
    const names = path.split('/').filter(Boolean);
    for (let depth = 0; depth <= names.length; depth++) {
      const read = (file: string): string =>
        textOf(join(root, 'sys/fs/cgroup', controllers, ...names.slice(0, depth), file));
      const [quota, period] = (read('cpu.max') || `${read('cpu.cfs_quota_us')} ${read('cpu.cfs_period_us')}`).split(
        ' ',
      );
      // No limit is written as `max` or -1.
      const cores = Math.ceil(Number(quota) / Number(period));
      const bytes = Number(read('memory.max') || read('memory.limit_in_bytes'));
      if (cores > 0) limits.cores = Math.min(limits.cores, cores);
      if (bytes > 0) limits.memoryBytes = Math.min(limits.memoryBytes, bytes);
    }
  }
  return limits;
}

function textOf(file: string): string {
  try {
    return readFileSync(file, 'utf8').trim();
  } catch {
    return '';
  }
}
