import type { Workspace } from '../../engine/engine.js';
import { type JoinInput, joinShard } from '../../engine/join/join-shard.js';
import { profileShard } from '../../engine/profile.js';
import { SweepingDatabase } from '../../engine/sweep/database.js';
import { hasKind } from '../../model/errors.js';
import { rowsOf } from '../parquet-set.js';
import type { Step } from '../step.js';
import { inspect, needsInspection } from './inspect.js';
import { entry, OpenJob } from './job.js';
import { writeParts } from './parts.js';
import { shardInputs } from './shard-inputs.js';
import { layoutOf, type ShardResult, type ShardTask, type StageLayout, stepOf } from './stage.js';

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

async function joinAndWrite(job: OpenJob, layout: StageLayout, part: ShardTask, work: Workspace): Promise<ShardResult> {
  const { joinPlan } = job.plan;
  const reader = job.reader(work);
  return await reader.checked(async () => {
    const relations = await shardInputs(job, layout, part, reader, work.db);
    const inputs = layout.groups.map(
      (input, position): JoinInput => ({ step: stepOf(job, input), features: entry(relations, position + 1) }),
    );
    const writes = layout.last && layout.writes === 0;
    const task = { examples: entry(relations, 0), inputs, reread: writes && needsInspection(joinPlan) };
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
