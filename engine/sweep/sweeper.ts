import { columnNames } from '../../model/columns.js';
import type { Database } from '../database.js';
import { keyedExamples, ourKey } from '../join/inputs.js';
import type { Addition, JoinInput, Measured, Shard, Shortcut } from '../join/join-shard.js';
import type { JoinStep } from '../join/plan.js';
import { lookupBytes, sweepingBytes, sweepsLookup, sweepsWindows, timelineBytes } from './fit.js';
import { Heap, HeapIsFull } from './heap.js';
import { type KeyCodes, numberKeys } from './key-codes.js';
import { sweepLookup } from './lookup.js';
import { Timeline } from './timeline.js';
import { Bridge } from './vectors.js';
import { sweepWindows } from './windows.js';

/** Joins by sweeping: one side is put in order in the heap, and the other streams past it once, in any order. */
export class Sweeper implements Shortcut {
  readonly numbered: string = 'SELECT CAST(rowid AS INTEGER) AS example, * FROM swept';
  /** The joins' indexes, once for a lookup and once for windows. */
  readonly swept: number[] = [];
  private readonly codes = new Map<string, KeyCodes>();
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

  async lookup({ step, features }: JoinInput): Promise<Addition | undefined> {
    if (!sweepsLookup(step) || !hasKeysAmong(step, this.slots)) return undefined;
    return await this.sweep(step, (lookupBytes(step) + timelineBytes) * this.examples, async () => {
      const timeline = await this.ifItFits(() => this.timelineOf(step));
      return timeline && (await this.ifItFits(() => sweepLookup(this.bridge, timeline, step, features)));
    });
  }

  async measures(input: JoinInput): Promise<Measured | undefined> {
    const { step } = input;
    if (!sweepsWindows(step) || !hasKeysAmong(step, this.slots)) return undefined;
    // Only reading the group tells how many of its rows are this shard's.
    return await this.sweep(step, Number.POSITIVE_INFINITY, async () => {
      const keys = await this.codesOf(step);
      const points = { relation: keys.coded(this.pointsOf(step)), examples: this.examples };
      return await this.ifItFits(() => sweepWindows(this.bridge, keys, points, input));
    });
  }

  close(): void {
    this.bridge.close();
  }

  /** @param bytes about what it takes of the heap */
  private async sweep<Result>(
    step: JoinStep,
    bytes: number,
    task: () => Promise<Result | undefined>,
  ): Promise<Result | undefined> {
    await this.limitDuckDb(bytes);
    const result = await task();
    if (result) this.swept.push(step.index);
    await this.limitDuckDb(0);
    return result;
  }

  private async ifItFits<Result>(task: () => Promise<Result | undefined>): Promise<Result | undefined> {
    const before = this.bridge.heap.used;
    const result = await task().catch((error: unknown) =>
      error instanceof HeapIsFull ? undefined : Promise.reject(error),
    );
    if (!result) this.bridge.heap.releaseFrom(before);
    return result;
  }

  private pointsOf(step: JoinStep): string {
    return keyedExamples(step, 'example, t', `(${this.numbered})`);
  }

  /** Joins on the same keys share these, and their timeline. */
  private async codesOf(step: JoinStep): Promise<KeyCodes> {
    const points = this.pointsOf(step);
    const types = step.keys.map(({ type }) => type);
    const codes = this.codes.get(points) ?? (await numberKeys(this.bridge.db, points, types, `keys_${step.index}`));
    this.codes.set(points, codes);
    return codes;
  }

  private async timelineOf(step: JoinStep): Promise<Timeline> {
    const points = this.pointsOf(step);
    const timeline =
      this.timelines.get(points) ?? (await Timeline.of(this.bridge, points, await this.codesOf(step), this.examples));
    this.timelines.set(points, timeline);
    return timeline;
  }

  /** Leaves DuckDB the memory that the heap does not hold, nor is about to. */
  private async limitDuckDb(coming: number): Promise<void> {
    const { db, heap } = this.bridge;
    const held = Math.min(heap.bytes.length, Math.max(heap.resident, heap.used + coming));
    await db.run(`SET memory_limit = '${Math.floor(this.memoryBytes - held)}B'`);
  }
}

/** A key that an earlier join brings is not known when the sweeps are made. */
function hasKeysAmong(step: JoinStep, slots: readonly string[]): boolean {
  return step.keys.every(({ ours }) => slots.includes(ours.slot));
}
