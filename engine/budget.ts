import { sizeBytes, type WorkerLimits } from '../model/settings.js';
import type { Machine } from './machine.js';

/** What a process divides among the work that it runs at once. */
export interface Budget {
  threads: number;
  memoryBytes: number;
}

/** Measured: what a busy thread holds that DuckDB does not count, with the process that sweeps its shard. */
const uncountedBytesOfThread = 250e6;
/** These belong to the worker's own size, so that a small limit still leaves room for rows. */
const threadsWithoutCharge = 2;

/** More threads must not make a worker larger, so they come out of its memory, and may take at most half of it. */
export function budgetOf({ threads: wanted, memoryLimit }: WorkerLimits, machine: Machine): Budget {
  const limit = memoryLimit === undefined ? machine.memoryBytes * 0.6 : sizeBytes(memoryLimit);
  const affordable = Math.max(threadsWithoutCharge, Math.floor(limit / 2 / uncountedBytesOfThread));
  const threads = Math.min(wanted ?? machine.cores, affordable);
  return { threads, memoryBytes: limit - Math.max(0, threads - threadsWithoutCharge) * uncountedBytesOfThread };
}
