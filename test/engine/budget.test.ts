import { describe, expect, it } from 'vitest';
import { budgetOf } from '../../engine/budget.js';
import { Engine } from '../../engine/engine.js';
import { cgroupLimits } from '../../engine/machine.js';
import { tempFolder } from '../support/folders.js';

const none = Number.POSITIVE_INFINITY;
const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`sys/fs/cgroup/${folder}${name}`, `${text}\n`]));

describe('control groups', () => {
  it.each([
    ['a container, version 2', '0::/', under('', { 'cpu.max': '250000 100000', 'memory.max': 2e9 }), 3, 2e9],
    ['less than a core', '0::/', under('', { 'cpu.max': '25000 100000', 'memory.max': 'max' }), 1, none],
    ['no limit, version 2', '0::/', under('', { 'cpu.max': 'max 100000', 'memory.max': 'max' }), none, none],
    [
      'a tighter group above',
      '0::/batch.slice/job:7.scope',
      {
        ...under('batch.slice/', { 'cpu.max': '800000 100000', 'memory.max': 4e9 }),
        ...under('batch.slice/job:7.scope/', { 'cpu.max': '400000 100000', 'memory.max': 8e9 }),
        ...under('other.slice/', { 'cpu.max': '100000 100000', 'memory.max': 1e9 }),
      },
      4,
      4e9,
    ],
    [
      'a container, version 1, that sees its own group at the top',
      '5:memory:/docker/abc\n4:cpu,cpuacct:/docker/abc\n3:cpuset:/docker/abc\n0::/',
      {
        ...under('cpu,cpuacct/', { 'cpu.cfs_quota_us': 100_000, 'cpu.cfs_period_us': 50_000 }),
        ...under('memory/', { 'memory.limit_in_bytes': 1e9 }),
      },
      2,
      1e9,
    ],
    ['no limit, version 1', '1:cpu:/', under('cpu/', { 'cpu.cfs_quota_us': -1, 'cpu.cfs_period_us': 1e5 }), none, none],
  ])('%s', (_name, groups, files, cores, memoryBytes) => {
    expect(cgroupLimits(tempFolder({ 'proc/self/cgroup': `${groups}\n`, ...files }))).toEqual({ cores, memoryBytes });
  });

  it('set no limit on a system without them', () => {
    expect(cgroupLimits(tempFolder())).toEqual({ cores: none, memoryBytes: none });
  });
});

describe('the budget', () => {
  it.each([
    [{}, 2, 10e9, 2, 6e9],
    [{}, 8, 10e9, 8, 4.5e9],
    [{}, 64, 2e9, 2, 1.2e9],
    [{ memoryLimit: '2GB' }, 64, 256e9, 4, 1.5e9],
    [{ threads: 16, memoryLimit: '2GB' }, 2, 10e9, 4, 1.5e9],
    [{ threads: 2, memoryLimit: '100MB' }, 64, 10e9, 2, 100e6],
    [{ threads: 1 }, 64, 10e9, 1, 6e9],
  ])('of %j on %d cores and %d bytes', (limits, cores, machineBytes, threads, memoryBytes) => {
    expect(budgetOf(limits, { cores, memoryBytes: machineBytes })).toEqual({ threads, memoryBytes });
  });

  it('bounds how much work runs at once, and what each piece is given', async () => {
    const engine = new Engine({ threads: 64, memoryLimit: '2GB', scratch: tempFolder() });
    const running = { now: 0, most: 0 };
    const look = async ({ db }) => {
      running.most = Math.max(running.most, ++running.now);
      await expect.poll(() => running.most, { timeout: 20_000 }).toBeGreaterThanOrEqual(4);
      const [given] = await db.rows("SELECT current_setting('threads') AS n, current_setting('memory_limit') AS bytes");
      running.now--;
      return given;
    };
    const given = await Promise.all(Array.from({ length: 12 }, () => engine.work({ peers: 12 }, look)));
    expect([running.most, given]).toEqual([4, Array(12).fill({ n: '1', bytes: '357.6 MiB' })]);
  });
});
