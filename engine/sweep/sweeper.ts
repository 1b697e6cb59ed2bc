import { columnNames } from '../../model/columns.js';
import type { Database } from '../database.js';
import { ourKey } from '../join/inputs.js';
import type { Addition, Shard, Shortcut } from '../join/join-shard.js';
import type { JoinStep } from '../join/plan.js';
import type { WindowRows } from '../windows/task.js';
import { lookupBytes, sweepingBytes, sweepsLookup, sweepsWindows, timelineBytes, windowBytes } from './fit.js';
import { Heap, HeapIsFull } from './heap.js';
import { numberKeys } from './key-codes.js';
import { sweepLookup } from './lookup.js';
import { Timeline } from './timeline.js';
import { Bridge } from './vectors.js';
import { sweepWindows } from './windows.js';

/** Joins by sweeping: only the examples are sorted, and a group's rows stream past them once, in any order. */
export class Sweeper implements Shortcut {
  readonly numbered: string = 'SELECT CAST(rowid AS INTEGER) AS example, * FROM swept';
  /** The joins' indexes, once for a lookup and once for windows. */
  readonly swept: number[] = [];
  private readonly timelines = new Map<string, Timeline>();

  private constructor(
    private readonly bridge: Bridge,
    private readonly memoryBytes: number,
    private readonly examples: number,
    private readonly slots: string[],
  ) {}

  /** @returns nothing if no join can be swept, or the examples have no room */
  static async of(db: Database, { examples, inputs }: Shard, memoryBytes: number): Promise<Sweeper | undefined> {
    const slots = columnNames(await db.columns(examples));
    const first = inputs.find(({ step }) => (sweepsLookup(step) || sweepsWindows(step)) && hasKeysAmong(step, slots));
    const heap = first && Heap.reserve(sweepingBytes(memoryBytes));
    if (!heap) return undefined;
    db.covers(0, 0);
    // Any order would do. In that of their keys, what is kept for the examples is read back without cache misses.
    const order = first.step.keys.map((key) => ourKey(key)).join(', ');
    await db.run(`CREATE TEMP TABLE swept AS FROM (${examples}) ORDER BY ${order}`);
    const [count = 0] = await db.numbers('SELECT max(rowid) + 1 FROM swept');
    if (count * timelineBytes <= sweepingBytes(memoryBytes))
      return new Sweeper(new Bridge(db, heap), memoryBytes, count, slots);
    await db.run('DROP TABLE swept');
    return undefined;
  }

  async lookup(step: JoinStep, features: string): Promise<Addition | undefined> {
    if (!sweepsLookup(step)) return undefined;
    return await this.sweep(step, lookupBytes(step), (timeline) => sweepLookup(this.bridge, timeline, step, features));
  }

  async measures(step: JoinStep, rows: WindowRows): Promise<Addition | undefined> {
    if (!sweepsWindows(step)) return undefined;
    return await this.sweep(step, windowBytes(step), (timeline) => sweepWindows(this.bridge, timeline, rows));
  }

  close(): void {
    this.bridge.close();
  }

  /** @param bytes about what it takes for each example */
  private async sweep(
    step: JoinStep,
    bytes: number,
    task: (timeline: Timeline) => Promise<Addition | undefined>,
  ): Promise<Addition | undefined> {
    if (!hasKeysAmong(step, this.slots)) return undefined;
    await this.limitDuckDb(bytes + timelineBytes);
    const timeline = await this.ifItFits(() => this.timelineOf(step));
    const addition = timeline && (await this.ifItFits(() => task(timeline)));
    if (addition) this.swept.push(step.index);
    await this.limitDuckDb(0);
    return addition;
  }

  private async ifItFits<Result>(task: () => Promise<Result | undefined>): Promise<Result | undefined> {
    const before = this.bridge.heap.used;
    const result = await task().catch((error: unknown) =>
      error instanceof HeapIsFull ? undefined : Promise.reject(error),
    );
    if (!result) this.bridge.heap.releaseFrom(before);
    return result;
  }

  /** Joins on the same keys share one. */
  private async timelineOf(step: JoinStep): Promise<Timeline> {
    const keys = step.keys.map((key, position) => `${ourKey(key)} AS k${position}`).join(', ');
    const known = this.timelines.get(keys);
    if (known) return known;
    const present = step.keys.map(({ ours }) => ` AND ${ours.slot} IS NOT NULL`).join('');
    const points = `SELECT example, ${keys}, t FROM (${this.numbered}) WHERE t IS NOT NULL${present}`;
    const types = step.keys.map(({ type }) => type);
    const codes = await numberKeys(this.bridge.db, points, types, `keys_${step.index}`);
    const timeline = await Timeline.of(this.bridge, points, codes, this.examples);
    this.timelines.set(keys, timeline);
    return timeline;
  }

  /** Leaves DuckDB the memory that the heap does not hold, nor is about to for each example. */
  private async limitDuckDb(coming: number): Promise<void> {
    const { db, heap } = this.bridge;
    const held = Math.min(heap.bytes.length, heap.used + coming * this.examples);
    await db.run(`SET memory_limit = '${Math.floor(this.memoryBytes - held)}B'`);
  }
}

/** A key that an earlier join brings is not known when the sweeps are made. */
function hasKeysAmong(step: JoinStep, slots: readonly string[]): boolean {
  return step.keys.every(({ ours }) => slots.includes(ours.slot));
}
