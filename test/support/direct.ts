import { inspectExamples } from '../../activities/materialize/inspect.js';
import { joinExamples } from '../../activities/materialize/join.js';
import { partitionRows } from '../../activities/materialize/partition.js';
import { writeDatasetFiles } from '../../activities/materialize/parts.js';
import { planStage } from '../../activities/materialize/plan-stage.js';
import { prepareDataset } from '../../activities/materialize/prepare.js';
import { publishDataset } from '../../activities/materialize/publish.js';
import { checkGroupRows, readGroupSplit } from '../../activities/materialize/read.js';
import { reserveDataset } from '../../activities/materialize/reserve.js';
import { openServices } from '../../activities/services.js';

/**
 * What an activity gets, for calling one without Temporal.
 * @param sweeps whether even the smallest shards are swept; `swept` then lists the joins that were
 */
export async function directStep(settings, { sweeps = false } = {}) {
  const services = await openServices(
    sweeps ? { ...settings, worker: { ...settings.worker, sweepRows: 1 } } : settings,
  );
  const [warnings, swept] = [[], []];
  const work = (options, task) =>
    services.engine.work({ peers: 2, sweeps: options.sweeps, warn: (text) => warnings.push(text) }, (workspace) => {
      const join = workspace.db.join?.bind(workspace.db);
      workspace.db.join = async (shard) => {
        const joined = await join(shard);
        swept.push(...joined.swept);
        return joined;
      };
      return task(workspace);
    });
  return {
    ...services,
    signal: new AbortController().signal,
    warnings,
    swept,
    work,
    report() {},
    count() {},
    waitOutOutages() {},
  };
}

/** The workflow's steps in a row, for tests that run too many jobs to start a workflow for each. */
export async function materializeDirectly(step, input) {
  const id = crypto.randomUUID();
  const job = { id, round: 0, dataset: await reserveDataset(step, { owner: id, input }) };
  const { reads, checks } = await prepareDataset(step, job);
  for (const { group, splits } of reads) {
    for (let split = 0; split < splits; split++) await readGroupSplit(step, { ...job, group, split, peers: 1 });
  }
  for (const group of checks) await checkGroupRows(step, { ...job, group, peers: 1 });
  const shardCounts = [];
  for (let stage = 0; ; stage++) {
    const task = { ...job, stage };
    const { partitions, shards, writes, inspects, last } = await planStage(step, task);
    const all = (count, run) => Promise.all(Array.from({ length: count }, (_unused, index) => run(index)));
    await all(partitions, (partition) => partitionRows(step, { ...task, partition }));
    await all(shards, (shard) => joinExamples(step, { ...task, shard }));
    if (inspects) await inspectExamples(step, task);
    await all(writes, (part) => writeDatasetFiles(step, { ...task, part }));
    shardCounts.push(shards);
    if (last)
      return {
        ...(await publishDataset(step, { ...job, workflowId: id, stages: stage + 1, writes, warnings: [] })),
        shardCounts,
        swept: step.swept,
      };
  }
}
