import type { Workspace } from '../../engine/engine.js';
import { keyOverlap } from '../../engine/join/overlap.js';
import { type KeyRanges, sampleRanges } from '../../engine/join/shards.js';
import { rowWidth, type Stage } from '../../engine/join/stages.js';
import { findColumn } from '../../model/columns.js';
import { type ParquetSet, rowsOf } from '../parquet-set.js';
import { entry, type OpenJob } from './job.js';
import { type StageInput, shapeInput } from './stage.js';
import { mostScans, type SweepingCut } from './sweeping.js';

/** An input that a stage cuts into shards, with its decoded size. */
export interface Sized {
  input: StageInput;
  bytes: number;
}

export interface Cut {
  ranges?: KeyRanges;
  /** The inputs that are sorted into shards first, since scanning them once for each shard would cost more. */
  partitioned: StageInput[];
}

// Shards this small sort within the processor's caches, which pays wherever cutting them costs nothing.
export const fineShardBytes = 120e6;
const mostFineShards = 256;
const mostDownloads = 256;
const mostFooters = 2000;
const footerBytes = 8192;

/**
 * Cuts a stage's key into ranges, so that the reading of all of its shards together is in proportion to its data.
 * @param inputs the examples first
 */
export async function cutByKey(
  job: OpenJob,
  index: number,
  stage: Stage,
  inputs: Sized[],
  sweeping?: SweepingCut,
): Promise<Cut> {
  const { key } = stage;
  const total = inputs.reduce((sum, { bytes }) => sum + bytes, 0);
  const needed = sweeping?.shards ?? Math.ceil(total / job.plan.shardBytes);
  const { threads, limits } = job.step.engine;
  const fine =
    !sweeping && limits.shardSize === undefined && total > 2 * fineShardBytes
      ? Math.ceil(total / fineShardBytes / threads) * threads
      : 0;
  if (!key || Math.max(needed, fine) <= 1) return { partitioned: [] };

  return await job.step.work({}, async (work) => {
    const overlaps = new Map<Sized, number>();
    for (const sized of inputs) {
      const { localPath, column } = await inPlace(job, index, stage, sized.input);
      const paths = localPath ? sized.input.set.files.map(({ path }) => localPath(path)) : [];
      // Reading it elsewhere is a download each time.
      const unknown = localPath ? 1 : Number.POSITIVE_INFINITY;
      const matters = !sweeping || needed > mostScans;
      const known = matters && localPath && column?.type === key.type && paths.length <= mostFooters;
      overlaps.set(sized, known ? await keyOverlap(work.db, paths, column).catch(() => unknown) : unknown);
    }
    const costly = (shards: number): Sized[] =>
      inputs.filter((sized) => {
        const rereads = (shards - 1) * (overlaps.get(sized) ?? 1);
        return shards > 1 && sized.bytes * rereads > total && !(sweeping && rereads < mostScans);
      });
    const partitionedBytes = (count: number): number => costly(count).reduce((sum, { bytes }) => sum + bytes, 0);
    // In a local home, rows that must be partitioned anyway may as well be cut finely.
    const unavoidable = job.step.home.localPath && fine <= mostFineShards ? partitionedBytes(needed) : 0;
    const pays = (count: number): boolean =>
      fine > 0 && count > needed && partitionedBytes(count) - unavoidable < total / 4;
    // Failing that, a shard for each thread still joins faster than all threads on one shard.
    const shards = [fine, Math.ceil(needed / threads) * threads].find(pays) ?? needed;
    if (shards <= 1) return { partitioned: [] };

    // It is the input that a shard must hold in memory that is cut evenly.
    const { input } = inputs.reduce((left, right) =>
      !sweeping && rowsOf(right.input.set) > rowsOf(left.input.set) ? right : left,
    );
    const ranges = await rangesOf(job, index, input, key.type, shards, work);
    return { ranges, partitioned: costly(ranges.bounds.length + 1).map((sized) => sized.input) };
  });
}

async function rangesOf(
  job: OpenJob,
  index: number,
  input: StageInput,
  type: string,
  shards: number,
  work: Workspace,
): Promise<KeyRanges> {
  const { files } = input.set;
  // A few files stand for all only where each has keys from the whole range; reading the keys in place is cheap.
  const stride = (await job.storeOf(input.set)).localPath
    ? 1
    : Math.ceil(files.length / Math.min(mostDownloads, Math.max(8, shards / 4)));
  const reader = job.reader(work);
  const sampled = { ...input.set, files: files.filter((_file, position) => position % stride === 0) };
  const keys = `SELECT ${input.key} FROM (${shapeInput(job.plan.joinPlan, index, input, await reader.relation(sampled))})`;
  return await reader.checked(() => sampleRanges(work.db, keys, type, shards));
}

/** How an input's files are reached on this machine, if they are, and their column that holds the stage's key. */
async function inPlace(
  job: OpenJob,
  index: number,
  stage: Stage,
  { set, join }: StageInput,
): Promise<{ localPath?: (path: string) => string; column?: ParquetSet['columns'][number] }> {
  const store = await job.storeOf(set);
  const position = stage.joins.find((joined) => joined.index === join)?.keyPosition ?? 0;
  const ours = index === 0 ? stage.key?.ours.name : stage.key?.ours.slot;
  const name = join === undefined ? ours : entry(entry(job.plan.joinPlan.joins, join).keys, position).theirs.name;
  return { localPath: store.localPath?.bind(store), column: findColumn(set.columns, name ?? '') };
}

/** Long texts make the guess from types too low; the files' own size then says more. */
export function bytesOf(set: ParquetSet, names?: string[]): number {
  const read = set.columns.filter(({ name }) => names?.includes(name) ?? true);
  const stored = set.files.reduce((sum, { size }) => sum + Math.max(0, size - footerBytes), 0);
  return Math.max(rowsOf(set) * rowWidth(read), (stored * rowWidth(read)) / rowWidth(set.columns));
}
