import { listAll } from '../../connectors/stores/transfer.js';
import type { Workspace } from '../../engine/engine.js';
import { type JoinInput, joinShard } from '../../engine/join/join-shard.js';
import { rowsOfShard } from '../../engine/join/shards.js';
import { profileShard } from '../../engine/profile.js';
import { emptyRelation } from '../../engine/sql.js';
import { SweepingDatabase } from '../../engine/sweep/database.js';
import { hasKind } from '../../model/errors.js';
import { rowsOf } from '../parquet-set.js';
import type { Step } from '../step.js';
import { inspect, needsInspection } from './inspect.js';
import { entry, OpenJob } from './job.js';
import { writeParts } from './parts.js';
import {
  layoutOf,
  partitionFolder,
  type ShardResult,
  type StageInput,
  type StageLayout,
  type StageTask,
  shapeInput,
  stepOf,
} from './stage.js';

export interface ShardTask extends StageTask {
  shard: number;
}

/** Joins one shard of the examples, and writes it for the next stage or as files of the dataset. */
export async function joinExamples(step: Step, task: ShardTask): Promise<{ rows: number }> {
  const { rows } = await OpenJob.once(step, task, `join/${task.stage}/${task.shard}`, async (job) => {
    const layout = await layoutOf(job, task.stage);
    const { shards, peers = shards } = layout;
    const rows = rowsOf(layout.examples.set) / shards;
    const attempt = (sweeps?: boolean): Promise<ShardResult> =>
      step.work({ peers, sweeps, rows }, (work) => joinAndWrite(job, layout, task, work));
    // What sweeps hold is missing to DuckDB, which may need it for very wide rows.
    return await attempt(layout.sweeps).catch((error: unknown) =>
      layout.sweeps && hasKind(error, 'outOfResources') ? attempt() : Promise.reject(error),
    );
  });
  return { rows };
}

async function joinAndWrite(
  job: OpenJob,
  layout: StageLayout,
  { stage, shard }: ShardTask,
  work: Workspace,
): Promise<ShardResult> {
  const { joinPlan } = job.plan;
  const reader = job.reader(work);
  const relationOf = async (input: StageInput, position: number): Promise<string> => {
    if (input.partitioned) {
      const columns = await work.db.columns(shapeInput(joinPlan, stage, input, emptyRelation(input.set.columns)));
      const files = await listAll(job.step.home, partitionFolder(job, stage, position, shard));
      return await reader.relation({ columns, files: files.map(({ path, size }) => ({ path, size, rows: 0 })) });
    }
    const set = (position === 0 && layout.slices?.[shard]) || input.set;
    const relation = shapeInput(joinPlan, stage, input, await reader.relation(set));
    return input.key && layout.ranges ? rowsOfShard(relation, input.key, layout.ranges, shard) : relation;
  };

  return await reader.checked(async () => {
    const inputs: JoinInput[] = [];
    for (const [position, input] of layout.groups.entries()) {
      const features = await relationOf(input, position + 1);
      inputs.push({ step: stepOf(job, input), features });
    }
    const writes = layout.last && layout.writes === 0;
    const task = {
      examples: await relationOf(layout.examples, 0),
      inputs,
      reread: writes && needsInspection(joinPlan),
    };
    const { relation, counts } = await (work.db instanceof SweepingDatabase
      ? work.db.join(task)
      : joinShard(work.db, task));
    const result = {
      counts: inputs.map(({ step }, position) => ({ ...entry(counts, position), join: step.index })),
      profile: layout.last ? await profileShard(work.db, relation, joinPlan.root) : undefined,
      warnings: job.step.warnings,
    };
    if (writes) {
      if (needsInspection(joinPlan)) await inspect(job, relation, work);
      const written = await writeParts(job, relation, work);
      return { ...result, rows: rowsOf({ files: written.parts }), written };
    }
    const file = await job.folder.keepRows(relation, work);
    return { ...result, rows: file.rows, joined: { file, columns: await work.db.columns(relation) } };
  });
}
