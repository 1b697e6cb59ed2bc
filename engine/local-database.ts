import type { DuckDBConnection } from '@duckdb/node-api';
import { MillraceError, messageOf, toMillraceError } from '../model/errors.js';
import { Database, type Row } from './database.js';
import { Instance, type InstanceLimits } from './instances.js';

/** A database in this process. */
export class LocalDatabase extends Database {
  private span = { from: 0, to: 1 };
  private reached = 0;

  private constructor(
    private readonly instance: Instance,
    readonly connection: DuckDBConnection,
    private readonly signal: AbortSignal,
  ) {
    super();
  }

  /** @param signal interrupts the running query */
  static async open(limits: InstanceLimits, signal: AbortSignal): Promise<LocalDatabase> {
    const instance = await Instance.take(limits);
    return new LocalDatabase(instance, await instance.connect(), signal);
  }

  get spillFolder(): string {
    return this.instance.spillFolder;
  }

  async run(sql: string): Promise<number> {
    return (await this.guard(() => this.connection.run(sql))).rowsChanged;
  }

  async rows<Shape = Row>(sql: string): Promise<Shape[]> {
    return (await this.guard(() => this.connection.runAndReadAll(sql))).getRowObjectsJson() as Shape[];
  }

  async numbers(sql: string): Promise<number[]> {
    const [first = []] = (await this.guard(() => this.connection.runAndReadAll(sql))).getRowsJson();
    return first.map(Number);
  }

  covers(from: number, to: number): void {
    this.span = { from, to };
  }

  progress(): number {
    const { from, to } = this.span;
    const statement = Math.max(0, this.connection.progress.percentage) / 100;
    this.reached = Math.max(this.reached, from + (to - from) * statement);
    return this.reached;
  }

  /** @param failed whether the work may have left a query running, or the database broken */
  close(failed: boolean): void {
    this.connection.closeSync();
    if (failed) this.instance.close();
    else this.instance.giveBack();
  }

  private async guard<Result>(query: () => Promise<Result>): Promise<Result> {
    // An interrupt that comes before the query has begun is lost, so it is repeated.
    const watch = setInterval(() => this.signal.aborted && this.connection.interrupt(), 50);
    try {
      this.signal.throwIfAborted();
      return await query();
    } catch (error) {
      throw this.signal.aborted ? new MillraceError('cancelled', 'Cancelled.') : explain(error);
    } finally {
      clearInterval(watch);
    }
  }
}

function explain(error: unknown): MillraceError {
  const known = toMillraceError(error);
  if (known.kind !== 'internal') return known;
  // The excerpt of our generated SQL would mean nothing to a user.
  const message = messageOf(error).replace(/\s*\nLINE \d+:[\s\S]*$/, '');
  if (/Out of Memory Error/.test(message)) {
    return new MillraceError('outOfResources', `Out of memory (${message.split('\n')[0]}).`, {
      remedy: 'Raise worker.memoryLimit, or lower worker.shardSize or worker.threads.',
    });
  }
  if (/^(Failed to extract statements: )?(Parser|Binder|Catalog) Error/.test(message))
    return new MillraceError('invalidDefinition', message);
  if (/Permission denied|Read-only file system/.test(message)) return new MillraceError('denied', message);
  return new MillraceError(/^(INTERNAL|FATAL) Error/.test(message) ? 'internal' : 'badData', message);
}
