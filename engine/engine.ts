import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { WorkerLimits } from '../model/settings.js';
import { budgetOf } from './budget.js';
import type { Database } from './database.js';
import { LocalDatabase } from './local-database.js';
import { thisMachine } from './machine.js';
import { Scratch } from './scratch.js';
import { Slots } from './slots.js';
import { SweepingDatabase } from './sweep/database.js';

/** What one piece of work has to itself. All of it is gone when the work ends. */
export interface Workspace {
  db: Database;
  signal: AbortSignal;
  /** A path in the scratch folder that nothing uses yet, ending in `suffix`. */
  scratchPath(suffix?: string): string;
  /** Tells the user something that does not stop the work. */
  warn(message: string): void;
}

export interface WorkOptions {
  /** How many pieces of work like this one are ready to run; they divide the threads and memory. @default 1 */
  peers?: number;
  /** Makes `db` a `SweepingDatabase`. */
  sweeps?: boolean;
  signal?: AbortSignal;
  warn?: (message: string) => void;
}

// On a full disk a job should fail, and not be cut into millions of steps first.
const leastScratchOfThread = 16e6;

/** Shares one process's threads, memory and scratch space among everything that it runs at once. */
export class Engine {
  readonly threads: number;
  readonly memoryBytes: number;
  readonly leastSweptRows: number;
  private readonly scratch: Scratch;
  private readonly slots: Slots;

  constructor(readonly limits: WorkerLimits = {}) {
    const { threads, memoryBytes } = budgetOf(limits, thisMachine());
    this.threads = threads;
    this.memoryBytes = memoryBytes;
    // For fewer rows in a shard, starting a process to sweep them costs more than it saves.
    this.leastSweptRows = limits.sweepRows ?? 500_000;
    this.scratch = new Scratch(limits);
    this.slots = new Slots(threads);
  }

  /** Begins to load and start DuckDB, so that a small job's steps need not wait for it: some alone, some in pairs. */
  warmUp(): void {
    for (const peers of [1, 2, 2]) this.work({ peers }, async () => {}).catch(() => {});
  }

  /** Waits for its share. Calls must not nest, since the inner one would wait for the outer. */
  async work<Result>(options: WorkOptions, task: (work: Workspace) => Promise<Result>): Promise<Result> {
    const { peers = 1, signal: given = new AbortController().signal, warn = () => {} } = options;
    const { guard, prefix } = this.scratch;
    const stop = new AbortController();
    const signal = guard ? AbortSignal.any([given, stop.signal]) : given;
    const threads = Math.max(1, Math.floor(this.threads / peers));
    const release = await this.slots.take(threads, signal);
    let folder: string | undefined;
    let db: LocalDatabase | undefined;
    let apart: SweepingDatabase | undefined;
    let unwatch: (() => void) | undefined;
    let failed = true;
    try {
      const own = await this.newFolder();
      folder = own;
      const memoryBytes = (this.memoryBytes * threads) / this.threads;
      db = await LocalDatabase.open({ threads, memoryBytes, spillPrefix: prefix }, signal);
      unwatch = guard?.watch({ folders: [own, db.spillFolder], stop });
      if (options.sweeps)
        apart = new SweepingDatabase({ threads, memoryBytes, spillPrefix: join(own, 'spill-') }, db.connection, signal);
      let paths = 0;
      const result = await task({
        db: apart ?? db,
        signal,
        warn,
        scratchPath: (suffix = '') => join(own, `${paths++}${suffix}`),
      });
      failed = false;
      return result;
    } catch (error) {
      throw stop.signal.aborted ? stop.signal.reason : error;
    } finally {
      unwatch?.();
      // A stop that came too late for the task has still killed its child.
      await apart?.close(failed || stop.signal.aborted);
      db?.close(failed);
      release();
      if (folder) await rm(folder, { recursive: true, force: true });
    }
  }

  /** A scratch folder that the caller removes. If this process is killed first, the next one does. */
  async newFolder(): Promise<string> {
    return await this.scratch.newFolder();
  }

  /** The scratch space that a plan may count on for each thread. */
  async scratchOfThread(): Promise<number> {
    return Math.max(leastScratchOfThread, (await this.scratch.room()) / this.threads);
  }
}
