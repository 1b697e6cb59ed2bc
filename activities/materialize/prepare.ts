import { hasFiles } from '../../connectors/stores/transfer.js';
import type { Engine, Workspace } from '../../engine/engine.js';
import { MillraceError } from '../../model/errors.js';
import { sizeBytes } from '../../model/settings.js';
import { JobFolder } from '../job-folder.js';
import { splitsToStage } from '../stage-split.js';
import type { Step } from '../step.js';
import { pinInputs } from './inputs.js';
import type { MaterializeJob, MaterializePlan } from './job.js';
import { checkOutputColumns } from './output.js';
import { assertRepeatable, assertSameInputs, cannotRecreate } from './repeatable.js';
import { identityOf, type Reused, reusable } from './reuse.js';
import { type DatasetTarget, openTarget } from './target.js';

export interface Prepared {
  /** How many splits must be read for each group that cannot be joined in place. */
  reads: { group: string; splits: number }[];
  /** The groups whose expectations must be checked. */
  checks: string[];
  /** Set if an earlier dataset will do. */
  reused?: Reused;
}

/** Checks the view against its groups as they are now, and pins what each source holds. */
export async function prepareDataset(step: Step, job: MaterializeJob): Promise<Prepared> {
  const plan = await new JobFolder(step.home, job).once('plan', () =>
    step.work({}, (work) => makePlan(step, job, work)),
  );
  return {
    reads: Object.entries(plan.sources).map(([group, source]) => ({ group, splits: splitsToStage(source) })),
    checks: plan.unchecked,
    reused: plan.options.reuse ? await reusable(step, plan.identity, plan) : undefined,
  };
}

async function makePlan(step: Step, { dataset }: MaterializeJob, work: Workspace): Promise<MaterializePlan> {
  work.db.covers(0, 0);
  const { datasets } = step.catalog;
  const request = await datasets.reservation(dataset);
  const { definitions, options, recreates } = request;
  await assertVacant(await openTarget(step, request, dataset));
  const original = recreates === undefined ? undefined : await datasets.get(dataset, recreates);
  if (original) await assertRepeatable(work.db, original);
  const inputs = await pinInputs(step, request, { dataset, original }, work).catch((error: unknown) => {
    throw original && error instanceof MillraceError ? error.within(cannotRecreate(original)) : error;
  });
  if (original) assertSameInputs(original, inputs);
  await checkOutputColumns(inputs.joinPlan, options, work);
  return {
    ...inputs,
    definitions,
    options,
    recreates,
    identity: await identityOf(work.db, request, inputs),
    shardBytes: await shardBytes(step.engine),
    warnings: step.warnings,
  };
}

async function assertVacant({ store, folder }: DatasetTarget): Promise<void> {
  if (!(await hasFiles(store, folder))) return;
  throw new MillraceError(
    'alreadyExists',
    `${store.url(folder)} already holds files that this catalog does not know.`,
    {
      subject: store.url(folder),
      remedy: 'Run the job again to take the next version, or choose another path.',
    },
  );
}

/**
 * Each thread may run a shard. A join holds its rows about three times over, and so may scratch: as inputs, spilled
 * and written.
 */
async function shardBytes(engine: Engine): Promise<number> {
  const { limits, memoryBytes, threads } = engine;
  if (limits.shardSize !== undefined) return sizeBytes(limits.shardSize);
  return Math.min(2 ** 30, memoryBytes / threads / 3, (await engine.scratchOfThread()) / 3);
}
