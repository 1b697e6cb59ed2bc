import { mkdir, mkdtemp, readdir, rm, statfs } from 'node:fs/promises';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { sizeBytes, type WorkerLimits } from '../model/settings.js';
import { isRunning } from './processes.js';
import { ScratchGuard } from './scratch-guard.js';

/** The folder where this process, and others beside it, keep files for a while. */
export class Scratch {
  /** What the paths of this process begin with. */
  readonly prefix: string;
  /** Present where a limit is set. Otherwise the disk is the limit. */
  readonly guard: ScratchGuard | undefined;
  private readonly folder: string;
  private swept: Promise<void> | undefined;

  constructor({ scratch, scratchLimit }: WorkerLimits) {
    this.folder = scratch ?? join(tmpdir(), `millrace-${process.getuid?.() ?? 'scratch'}`);
    this.prefix = join(this.folder, `${hostname()}+${process.pid}+`);
    this.guard = scratchLimit === undefined ? undefined : new ScratchGuard(sizeBytes(scratchLimit));
  }

  /** A folder that the caller removes. If this process is killed first, the next one does. */
  async newFolder(): Promise<string> {
    await this.open();
    return await mkdtemp(this.prefix);
  }

  /** The bytes that plans may count on. */
  async room(): Promise<number> {
    await this.open();
    const { bavail, bsize, blocks } = await statfs(this.folder);
    // Some virtual file systems report no size.
    const free = blocks > 0 ? bavail * bsize * 0.9 : Number.POSITIVE_INFINITY;
    return Math.min(free, this.guard?.mostBytes ?? free);
  }

  private async open(): Promise<void> {
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    this.swept ??= this.sweep().catch(() => {});
    await this.swept;
  }

  private async sweep(): Promise<void> {
    for (const name of await readdir(this.folder)) {
      const [host, pid] = name.split('+');
      if (host === hostname() && pid && !isRunning(Number(pid))) {
        await rm(join(this.folder, name), { recursive: true, force: true });
      }
    }
  }
}
