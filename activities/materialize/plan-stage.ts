import type { Side } from '../../engine/join/plan.js';
import { planStages, type Stage } from '../../engine/join/stages.js';
import { Child } from '../../engine/sweep/child.js';
import { type ParquetSet, sliceSet } from '../parquet-set.js';
import type { Step } from '../step.js';
import { bytesOf, cutByKey, fineShardBytes } from './cutting.js';
import { needsInspection } from './inspect.js';
import { entry, OpenJob } from './job.js';
import { groupRows } from './read.js';
import { inputKeys, joinedRows, type StageInput, type StageLayout, type StageTask } from './stage.js';
import { paysToSweep, sweepingCut } from './sweeping.js';

export interface StageCounts {
  partitions: number;
  shards: number;
  /** Steps that turn the joined rows into the dataset's files, where the shards do not. */
  writes: number;
  /** Whether a step must see all joined rows before those. */
  inspects: boolean;
  last: boolean;
}

/** Decides, from the sizes that are now known, how one stage is cut into shards. */
export async function planStage(step: Step, task: StageTask): Promise<StageCounts> {
  const layout = await OpenJob.once(step, task, `layout/${task.stage}`, (job) => layOut(job, task.stage));
  const { partitions, shards, last, writes, inspects } = layout;
  return { partitions: partitions.length, shards, last, writes, inspects };
}

async function layOut(job: OpenJob, index: number): Promise<StageLayout> {
  const { joinPlan, shardBytes, sources, options } = job.plan;
  const sets: Record<string, ParquetSet> = {};
  for (const group of Object.keys(sources)) sets[group] = (await groupRows(job, group)).set;
  const sideBytes = ({ group, reads }: Side): number => bytesOf(entry(sets, group), reads);
  const stagesFor = (bytes: number): Stage[] => planStages(joinPlan, sideBytes(joinPlan.root), sideBytes, bytes);
  // Joins that share one key may be worth cutting finely, though they would fit in one shard.
  const fine = stagesFor(Math.min(fineShardBytes, shardBytes));
  const stages = fine.length === 1 ? fine : stagesFor(shardBytes);
  const stage = entry(stages, index);
  const keys = inputKeys(stage);
  const examples: StageInput = {
    set: index === 0 ? entry(sets, joinPlan.root.group) : await joinedRows(job, index - 1),
    key: keys.examples,
  };
  const groups = stage.joins.map(
    ({ index: join }, position): StageInput => ({
      set: entry(sets, entry(joinPlan.joins, join).group),
      join,
      key: keys.groups[position],
    }),
  );
  const inputBytes = ({ set, join }: StageInput): number => {
    if (join !== undefined) return sideBytes(entry(joinPlan.joins, join));
    return index === 0 ? sideBytes(joinPlan.root) : bytesOf(set);
  };
  const inputs = [examples, ...groups.filter(({ key }) => key)].map((input) => ({ input, bytes: inputBytes(input) }));
  const slice = async ({ set }: StageInput, bytes: number, most: number): Promise<ParquetSet[]> =>
    sliceSet(set, Math.max(1, Math.ceil(bytes / most)), (await job.storeOf(set)).localPath !== undefined);

  const scratchBytes = await job.step.engine.scratchOfThread();
  const total = inputs.reduce((sum, { bytes }) => sum + bytes, 0);
  const sweeping = stage.key && sweepingCut(job, examples, groups, scratchBytes);
  // They start while the keys are sampled.
  if (sweeping) Child.expect(sweeping.peers);
  const { ranges, partitioned } = await cutByKey(job, index, stage, inputs, sweeping);
  const slices = stage.key ? undefined : await slice(examples, inputBytes(examples), shardBytes);
  const shards = slices?.length ?? (ranges?.bounds.length ?? 0) + 1;
  const bytesInShard = Math.min(shardBytes, Math.max(fineShardBytes, total / shards));
  // Each of these steps writes a file for every shard, so they grow with the job to keep the files few and large.
  const bytesInPartition = Math.min(bytesInShard * Math.max(1, Math.sqrt(shards) / 2), scratchBytes / 2);
  const partitions: StageLayout['partitions'] = [];
  for (const [position, input] of [examples, ...groups].entries()) {
    input.partitioned = partitioned.includes(input);
    if (!input.partitioned) continue;
    const sets = await slice(input, inputBytes(input), bytesInPartition);
    partitions.push(...sets.map((set) => ({ input: position, set })));
  }
  const last = index === stages.length - 1;
  const gathers = last && shards > 1;
  const inspects = gathers && needsInspection(joinPlan);
  return {
    examples,
    groups,
    ranges,
    slices,
    partitions,
    shards,
    peers: Math.min(shards, sweeping?.peers ?? shards),
    sweeps: sweeping !== undefined || paysToSweep(job, examples, groups, shards),
    last,
    inspects,
    writes: gathers && options.coalesce ? 1 : inspects ? shards : 0,
  };
}
