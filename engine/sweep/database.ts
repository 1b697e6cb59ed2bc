import type { DuckDBConnection } from '@duckdb/node-api';
import { MillraceError } from '../../model/errors.js';
import { Database, type Row } from '../database.js';
import type { InstanceLimits } from '../instances.js';
import type { Shard } from '../join/join-shard.js';
import { Child } from './child.js';
import type { Swept } from './protocol.js';

/** A database in a process of its own, where joins can be swept. */
export class SweepingDatabase extends Database {
  private readonly child = Child.take();
  private readonly opened: Promise<void>;
  private readonly cancel = (): void => void this.child.kill();
  /** Kept for when the child serves another. */
  private reached: number | undefined;

  /** @param connection is to a database in this process, so it can tell types but sees none of the tables */
  constructor(
    limits: InstanceLimits,
    readonly connection: DuckDBConnection,
    private readonly signal: AbortSignal,
  ) {
    super();
    signal.addEventListener('abort', this.cancel);
    this.opened = this.child.call('open', limits);
    this.opened.catch(() => {});
  }

  join(shard: Shard): Promise<Swept> {
    return this.guard(() => this.child.call('join', shard));
  }

  run(sql: string): Promise<number> {
    return this.guard(() => this.child.call('run', sql));
  }

  rows<Shape = Row>(sql: string): Promise<Shape[]> {
    return this.guard(() => this.child.call('rows', sql)) as Promise<Shape[]>;
  }

  numbers(sql: string): Promise<number[]> {
    return this.guard(() => this.child.call('numbers', sql));
  }

  covers(from: number, to: number): void {
    // What makes this fail makes the next statement fail too.
    this.child.call('covers', from, to).catch(() => {});
  }

  progress(): number {
    return this.reached ?? this.child.progress;
  }

  async close(failed: boolean): Promise<void> {
    this.reached = this.progress();
    this.signal.removeEventListener('abort', this.cancel);
    if (failed) await this.child.kill();
    else this.child.giveBack();
  }

  private async guard<Result>(call: () => Promise<Result>): Promise<Result> {
    try {
      this.signal.throwIfAborted();
      await this.opened;
      return await call();
    } catch (error) {
      throw this.signal.aborted ? new MillraceError('cancelled', 'Cancelled.') : error;
    }
  }
}
