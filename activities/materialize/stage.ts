import type { ParquetFile } from '../../connectors/source.js';
import { examples, features, ourKey } from '../../engine/join/inputs.js';
import type { MarkCounts } from '../../engine/join/marks.js';
import type { JoinPlan, JoinStep } from '../../engine/join/plan.js';
import type { KeyRanges } from '../../engine/join/shards.js';
import type { Stage } from '../../engine/join/stages.js';
import type { ShardProfile } from '../../engine/profile.js';
import type { Column } from '../../model/columns.js';
import type { ParquetSet } from '../parquet-set.js';
import { entry, type MaterializeJob, type OpenJob } from './job.js';
import type { Written } from './parts.js';

export interface StageTask extends MaterializeJob {
  stage: number;
}

export interface ShardTask extends StageTask {
  shard: number;
}

/** Rows that go into a stage: the examples, or one join's group. */
export interface StageInput {
  set: ParquetSet;
  /** The index of the join. Absent for the examples. */
  join?: number;
  /** SQL for the key by which it is cut. Absent where it is not cut by key. */
  key?: string;
  /** Whether steps of their own first sort its rows into shards, so that no shard has to scan all of it. */
  partitioned?: boolean;
}

export interface StageLayout {
  examples: StageInput;
  groups: StageInput[];
  ranges?: KeyRanges;
  /** Each shard's examples, in a stage without a key. */
  slices?: ParquetSet[];
  /** `input` counts the examples as 0. */
  partitions: { input: number; set: ParquetSet }[];
  shards: number;
  /** How many shards share a worker's threads and memory. @default all of them */
  peers?: number;
  /** Whether the shards are large enough, and their joins of a kind, to be swept. */
  sweeps?: boolean;
  last: boolean;
  inspects: boolean;
  /** In the last stage: the steps that write the dataset's files, or 0 if the shards do. */
  writes: number;
}

export interface ShardResult {
  rows: number;
  counts: (MarkCounts & { join: number })[];
  profile?: ShardProfile;
  /** One of these two. */
  written?: Written;
  joined?: { file: ParquetFile; columns: Column[] };
  warnings: string[];
}

export async function layoutOf(job: OpenJob, stage: number): Promise<StageLayout> {
  return await job.folder.result<StageLayout>(`layout/${stage}`);
}

export async function shardResults(job: OpenJob, stage: number): Promise<ShardResult[]> {
  return await job.folder.results<ShardResult>(`join/${stage}`, (await layoutOf(job, stage)).shards);
}

/** The examples as a stage, or one of its shards, left them. */
export async function joinedRows(job: OpenJob, stage: number, shard?: number): Promise<ParquetSet> {
  const results =
    shard === undefined
      ? await shardResults(job, stage)
      : [await job.folder.result<ShardResult>(`join/${stage}/${shard}`)];
  const joined = results.flatMap((result) => result.joined ?? []);
  return { columns: entry(joined, 0).columns, files: joined.map(({ file }) => file) };
}

/** @param group an input other than the examples */
export function stepOf(job: OpenJob, group: StageInput): JoinStep {
  return entry(job.plan.joinPlan.joins, group.join ?? -1);
}

/** An input's stored rows in the shape that joins take. */
export function shapeInput(plan: JoinPlan, stage: number, { join }: StageInput, relation: string): string {
  if (join !== undefined) return features(entry(plan.joins, join), relation);
  return stage === 0 ? examples(plan.root, relation) : relation;
}

export function inputKeys({ key, joins }: Stage): { examples?: string; groups: (string | undefined)[] } {
  return {
    examples: key && ourKey(key),
    groups: joins.map(({ keyPosition }) => (keyPosition === undefined ? undefined : `k${keyPosition}`)),
  };
}

export function partitionFolder(job: OpenJob, stage: number, input: number, shard: number): string {
  return `${job.folder.path}/shards/${stage}/${shard}/${input}`;
}
