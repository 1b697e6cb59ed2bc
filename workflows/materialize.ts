import {
  CancellationScope,
  ContinueAsNew,
  continueAsNew,
  log,
  setCurrentDetails,
  workflowInfo,
} from '@temporalio/workflow';
import type { MaterializeJob } from '../activities/materialize/job.js';
import type { MaterializeInput, MaterializeResult } from '../model/materialize.js';
import { Journal, type JournalState } from './journal.js';
import { causeOf, failedWith, numbered, steps } from './steps.js';
import { syncGroupsOf } from './sync-first.js';

// A source that changes under the job makes it start over, this many times at most.
const lastRound = 2;

/**
 * Builds one training dataset from a view.
 * @param carried left by the previous run; callers omit it
 */
export async function materializeTrainingData(
  input: MaterializeInput,
  carried?: { journal: JournalState; round: number; warnings: string[] },
): Promise<MaterializeResult> {
  const { firstExecutionRunId: id } = workflowInfo();
  let round = carried?.round ?? 0;
  const warnings = carried?.warnings ?? [];
  const journal = new Journal(
    (state) => continueAsNew<typeof materializeTrainingData>(input, { journal: state, round, warnings }),
    carried?.journal,
  );
  if (!carried && input?.reuse && input.version === undefined) {
    const reused = await steps('Look for a dataset to reuse')
      .findReusableDataset(input)
      .catch((error: unknown) => Promise.reject(causeOf(error)));
    if (reused) return announce({ ...reused, workflowId: workflowInfo().workflowId });
  }
  const { syncs = true, ...dataset } = await journal
    .once('dataset', () => steps('Reserve a dataset version').reserveDataset({ owner: id, input }))
    .catch((error: unknown) => Promise.reject(causeOf(error)));

  for (; ; round++) {
    const job = { id, round, dataset };
    try {
      if (syncs) await journal.once('sync', () => syncGroupsOf(job, journal));
      return announce(await build(job, journal, warnings));
    } catch (error) {
      if (error instanceof ContinueAsNew) throw error;
      if (round === lastRound || !failedWith(error, 'sourceChanged')) return await giveUp(job, error);
      warnings.push('A source changed while the job was under way, so the job started over and read it afresh.');
    }
  }
}

function announce(result: MaterializeResult): MaterializeResult {
  setCurrentDetails(`**${result.reused ? 'reused' : 'published'}**: ${result.rows} rows as version ${result.version}`);
  return result;
}

async function build(job: MaterializeJob, journal: Journal, warnings: string[]): Promise<MaterializeResult> {
  const { round } = job;
  const { workflowId } = workflowInfo();
  const { reads, checks, reused, engine } = await journal.once(`${round}/prepare`, () => {
    journal.begin('preparing');
    return steps('Check the view, and note what each source holds now').prepareDataset(job);
  });
  if (reused) {
    await steps(`Reuse an equal dataset instead`).discardDataset(job);
    return { ...reused, workflowId };
  }
  const peers = reads.reduce((sum, { splits }) => sum + splits, 0);
  await journal.each(`${round}/read`, 'reading', peers, (index) => {
    const { group, split, splits } = locate(reads, index);
    return steps(numbered(`Read ${group}`, split, splits)).readGroupSplit({ ...job, group, split, peers });
  });
  await journal.each(`${round}/check`, 'checking', checks.length, (index) => {
    const group = checks[index] ?? '';
    return steps(`Check the expectations of ${group}`).checkGroupRows({ ...job, group, peers: checks.length });
  });

  const { stage, writes, inspects } = await (engine === 'spark' ? joinOnSpark : joinInStages)(job, journal);
  const task = { ...job, stage };
  await journal.each(`${round}/inspect`, 'inspecting', Number(inspects), () =>
    steps('Check expectations and fit transforms').inspectExamples(task),
  );
  await journal.each(`${round}/write`, 'writing', writes, (part) =>
    steps(numbered('Write the files', part, writes)).writeDatasetFiles({ ...task, part }),
  );
  journal.begin('publishing');
  const publication = { ...job, workflowId, stages: stage + 1, writes, warnings, acceptChanges: round === lastRound };
  return await steps(`Publish training dataset ${job.dataset.version}`).publishDataset(publication);
}

/** The last stage of the joins, and the steps that must still follow it. */
interface Joined {
  stage: number;
  writes: number;
  inspects: boolean;
}

async function joinInStages(job: MaterializeJob, journal: Journal): Promise<Joined> {
  const { round } = job;
  for (let stage = 0; ; stage++) {
    const task = { ...job, stage };
    const { partitions, shards, writes, inspects, last } = await journal.once(`${round}/plan/${stage}`, () =>
      steps('Divide the join by size').planStage(task),
    );
    await journal.each(`${round}/partition/${stage}`, 'partitioning', partitions, (partition) =>
      steps(numbered('Sort rows by key into parts', partition, partitions)).partitionRows({ ...task, partition }),
    );
    await journal.each(`${round}/join/${stage}`, 'joining', shards, (shard) =>
      steps(numbered('Join the features to the examples, and write the rows', shard, shards)).joinExamples({
        ...task,
        shard,
      }),
    );
    if (last) return { stage, writes, inspects };
  }
}

async function joinOnSpark(job: MaterializeJob, journal: Journal): Promise<Joined> {
  const key = `${job.round}/spark`;
  const { slices } = await journal.once(`${key}/plan`, () => steps('Plan the Spark job').planSparkJob(job));
  await journal.each(`${key}/input`, 'partitioning', slices, (slice) =>
    steps(numbered('Shape rows for Spark', slice, slices)).shapeSparkInput({ ...job, slice }),
  );
  const { shards, writes, inspects } = await journal.once(`${key}/run`, () => {
    journal.begin('joining');
    return steps('Run the joins on Spark').runSparkJob(job);
  });
  await journal.each(`${key}/collect`, 'collecting', shards, (shard) =>
    steps(numbered("Collect Spark's rows", shard, shards)).collectSparkRows({ ...job, shard }),
  );
  return { stage: 0, writes, inspects };
}

function locate(
  reads: { group: string; splits: number }[],
  index: number,
): { group: string; split: number; splits: number } {
  let split = index;
  for (const { group, splits } of reads) {
    if (split < splits) return { group, split, splits };
    split -= splits;
  }
  throw new RangeError(`The job has no read ${index}.`);
}

async function giveUp(job: MaterializeJob, error: unknown): Promise<MaterializeResult> {
  const published = await CancellationScope.nonCancellable(() =>
    steps('Remove what the job wrote').discardDataset(job),
  ).catch((failure: unknown) =>
    log.warn('The files of the failed job could not be removed.', { failure: String(causeOf(failure)) }),
  );
  if (published) return published;
  throw causeOf(error);
}
