import { comesFromJoin } from '../../engine/join/stages.js';
import { sweepingBytes, sweepsLookup, sweepsWindows, timelineBytes, wholeSweepBytes } from '../../engine/sweep/fit.js';
import { rowsOf } from '../parquet-set.js';
import type { OpenJob } from './job.js';
import { type StageInput, stepOf } from './stage.js';

/** How to cut a stage that is all swept, and so needs far less memory than its rows would fill. */
export interface SweepingCut {
  shards: number;
  /** How many of them run at once on one worker. */
  peers: number;
}

/** Partitioning a local file takes longer than scanning it this often. */
export const mostScans = 8;
// Bounds the work that a crash loses.
const mostRowsOfShard = 200e6;
const leastRoom = 32e6;
// Ranges come from a sample, so they are not quite even.
const slack = 1.1;

/** Whether enough of each shard's rows can be swept to pay for a process. */
export function paysToSweep(job: OpenJob, examples: StageInput, groups: StageInput[], shards: number): boolean {
  const swept = groups.filter((group) => [sweepsLookup, sweepsWindows].some((sweeps) => sweeps(stepOf(job, group))));
  return swept.length > 0 && totalRows([examples, ...swept]) / shards >= job.step.engine.leastSweptRows;
}

/**
 * @param scratchBytes of each thread
 * @returns nothing if SQL does a part of the stage, or if its shards are for a fleet or of a size that the user set
 */
export function sweepingCut(
  job: OpenJob,
  examples: StageInput,
  groups: StageInput[],
  scratchBytes: number,
): SweepingCut | undefined {
  const { threads, memoryBytes, limits, leastSweptRows } = job.step.engine;
  if (limits.shardSize !== undefined || !job.step.home.localPath || !paysToSweep(job, examples, groups, 1))
    return undefined;
  let bytes = rowsOf(examples.set) * timelineBytes;
  for (const group of groups) {
    const step = stepOf(job, group);
    const own = wholeSweepBytes(step, rowsOf(examples.set), rowsOf(group.set));
    const chained = step.keys.some((key) => groups.some((other) => comesFromJoin(key, stepOf(job, other).index)));
    if (own === undefined || chained) return undefined;
    bytes += own;
  }
  const rows = totalRows([examples, ...groups]);
  const most = Math.max(1, Math.min(mostScans, Math.floor(rows / leastSweptRows / 2)));
  const threadsOfShard = Math.ceil(threads / most);
  const peers = Math.floor(threads / threadsOfShard);
  // What a shard holds is about what it writes, and its examples may spill besides.
  const room = Math.min(sweepingBytes((memoryBytes * threadsOfShard) / threads), (scratchBytes * threadsOfShard) / 2);
  if (room < leastRoom) return undefined;
  const needed = Math.max((bytes * slack) / room, rows / mostRowsOfShard);
  return { shards: peers * Math.max(1, Math.ceil(needed / peers)), peers };
}

function totalRows(inputs: StageInput[]): number {
  return inputs.reduce((sum, { set }) => sum + rowsOf(set), 0);
}
