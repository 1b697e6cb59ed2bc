import { mkdir, mkdtemp, readdir, rm } from 'node:fs/promises';
import { availableParallelism, hostname, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { sizeBytes, type WorkerLimits } from '../model/settings.js';
import type { Database } from './database.js';
import { LocalDatabase } from './local-database.js';
import { isRunning } from './processes.js';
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

/** Shares one process's threads, memory and scratch space among everything that it runs at once. */
export class Engine {
  readonly threads: number;
  readonly memoryBytes: number;
  readonly leastSweptRows: number;
  private readonly scratch: string;
  private readonly slots: Slots;
  private swept: Promise<void> | undefined;

  constructor(readonly limits: WorkerLimits = {}) {
    this.threads = limits.threads ?? availableParallelism();
    const available = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
    this.memoryBytes = limits.memoryLimit === undefined ? available * 0.6 : sizeBytes(limits.memoryLimit);
    // For fewer rows in a shard, starting a process to sweep them costs more than it saves.
    this.leastSweptRows = limits.sweepRows ?? 500_000;
    this.scratch = limits.scratch ?? join(tmpdir(), `millrace-${process.getuid?.() ?? 'scratch'}`);
    this.slots = new Slots(this.threads);
  }

  /** Begins to load and start DuckDB, so that a small job's steps need not wait for it: some alone, some in pairs. */
  warmUp(): void {
    for (const peers of [1, 2, 2]) this.work({ peers }, async () => {}).catch(() => {});
  }

  /** Waits for its share. Calls must not nest, since the inner one would wait for the outer. */
  async work<Result>(options: WorkOptions, task: (work: Workspace) => Promise<Result>): Promise<Result> {
    const { peers = 1, signal = new AbortController().signal, warn = () => {} } = options;
    const threads = Math.max(1, Math.floor(this.threads / peers));
    const release = await this.slots.take(threads, signal);
    let folder: string | undefined;
    let db: LocalDatabase | undefined;
    let apart: SweepingDatabase | undefined;
    let failed = true;
    try {
      const own = await this.newFolder();
      folder = own;
      const memoryBytes = (this.memoryBytes * threads) / this.threads;
      db = await LocalDatabase.open({ threads, memoryBytes, spillPrefix: this.prefix() }, signal);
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
    } finally {
      await apart?.close(failed);
      db?.close(failed);
      release();
      if (folder) await rm(folder, { recursive: true, force: true });
    }
  }

  /** A scratch folder that the caller removes. If this process is killed first, the next one does. */
  async newFolder(): Promise<string> {
    await mkdir(this.scratch, { recursive: true, mode: 0o700 });
    this.swept ??= this.sweep().catch(() => {});
    await this.swept;
    return await mkdtemp(this.prefix());
  }

  private prefix(): string {
    return join(this.scratch, `${hostname()}+${process.pid}+`);
  }

  private async sweep(): Promise<void> {
    for (const name of await readdir(this.scratch)) {
      const [host, pid] = name.split('+');
      if (host === hostname() && pid && !isRunning(Number(pid))) {
        await rm(join(this.scratch, name), { recursive: true, force: true });
      }
    }
  }
}
