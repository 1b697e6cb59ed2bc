import { lstat, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MillraceError } from '../model/errors.js';

/** Why a piece of work was stopped. */
export class ScratchIsFull extends MillraceError {
  constructor(mostBytes: number) {
    const megabytes = Number((mostBytes / 1e6).toPrecision(4));
    super('outOfResources', `The work needs more scratch space than worker.scratchLimit allows (${megabytes} MB).`, {
      subject: 'worker.scratchLimit',
      remedy: 'Raise it, lower worker.shardSize, or raise worker.memoryLimit so that less spills.',
    });
  }
}

/** One piece of work. */
interface Holder {
  folders: string[];
  stop: AbortController;
}

const leastPauseMilliseconds = 100;

/**
 * Keeps all running work together within a limit, by stopping the piece that holds the most. DuckDB can limit only
 * what it spills, not what it or a download writes, so the folders are measured.
 */
export class ScratchGuard {
  private readonly holders = new Set<Holder>();
  private watching = false;

  constructor(readonly mostBytes: number) {}

  /** @returns the function that ends the watch */
  watch(holder: Holder): () => void {
    this.holders.add(holder);
    if (!this.watching) void this.keepLooking();
    return () => this.holders.delete(holder);
  }

  private async keepLooking(): Promise<void> {
    this.watching = true;
    for (let took = 0; this.holders.size > 0; ) {
      // Thousands of files take long to measure.
      await sleep(Math.max(leastPauseMilliseconds, took * 10), undefined, { ref: false });
      const began = performance.now();
      await this.look();
      took = Math.min(performance.now() - began, 500);
    }
    this.watching = false;
  }

  private async look(): Promise<void> {
    // What was stopped is about to give its space back.
    const running = [...this.holders].filter(({ stop }) => !stop.signal.aborted);
    const sizes = await Promise.all(running.map(({ folders }) => bytesAt(folders)));
    if (sum(sizes) <= this.mostBytes) return;
    running[sizes.indexOf(Math.max(...sizes))]?.stop.abort(new ScratchIsFull(this.mostBytes));
  }
}

async function bytesAt(paths: string[]): Promise<number> {
  const sizeOf = async (path: string): Promise<number> => {
    const stats = await lstat(path);
    if (!stats.isDirectory()) return stats.size;
    return await bytesAt((await readdir(path)).map((name) => join(path, name)));
  };
  // Files come and go meanwhile.
  return sum(await Promise.all(paths.map((path) => sizeOf(path).catch(() => 0))));
}

function sum(sizes: number[]): number {
  return sizes.reduce((total, size) => total + size, 0);
}
