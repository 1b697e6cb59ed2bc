import type { DatasetKey, Identity } from '../../catalog/datasets.js';
import type { Source } from '../../connectors/source.js';
import type { Store } from '../../connectors/stores/store.js';
import type { Workspace } from '../../engine/engine.js';
import { MillraceError } from '../../model/errors.js';
import type { PinnedDefinitions } from '../../model/manifest.js';
import type { TrainingDataOptions } from '../../model/training-data.js';
import type { BoundGroup } from '../group-source.js';
import { JobFolder, type JobRound } from '../job-folder.js';
import { type ParquetSet, SetReader } from '../parquet-set.js';
import { pinnedSource } from '../pinned-group.js';
import type { Step } from '../step.js';
import type { PinnedInputs } from './inputs.js';
import { spineName } from './spine.js';
import { type DatasetTarget, openTarget } from './target.js';

/** All that passes through Temporal: the rest is in the job's folder. */
export interface MaterializeJob extends JobRound {
  dataset: DatasetKey;
}

/** What `prepare` decides, and every later step follows. */
export interface MaterializePlan extends PinnedInputs {
  definitions: PinnedDefinitions;
  options: TrainingDataOptions;
  recreates?: number;
  identity?: Identity;
  shardBytes: number;
  warnings: string[];
}

/** A prepared job, as a step sees it. */
export class OpenJob {
  private constructor(
    readonly step: Step,
    readonly folder: JobFolder,
    readonly plan: MaterializePlan,
    readonly dataset: DatasetKey,
  ) {}

  /** Runs one step of the job at most once. */
  static async once<Result>(
    step: Step,
    job: MaterializeJob,
    key: string,
    body: (job: OpenJob) => Promise<Result>,
  ): Promise<Result> {
    const open = await OpenJob.open(step, job);
    try {
      return await open.folder.once(key, () => body(open));
    } finally {
      // An attempt that outlived its job must not leave files behind.
      const { datasets } = step.catalog;
      const [manifest, outcome] = await Promise.all([datasets.find(job.dataset), datasets.outcome(job.dataset)]);
      if (manifest || outcome === 'abandoned') await open.removeWorkingFiles();
    }
  }

  static async open(step: Step, job: MaterializeJob): Promise<OpenJob> {
    const folder = new JobFolder(step.home, job);
    return new OpenJob(step, folder, await folder.result<MaterializePlan>('plan'), job.dataset);
  }

  async source(group: string): Promise<Source> {
    return await pinnedSource(this.step, bind(this.plan.definitions, group), this.plan.copies[group]);
  }

  async storeOf({ inSourceOf }: ParquetSet): Promise<Store> {
    return (inSourceOf && inSourceOf !== spineName && (await this.source(inSourceOf)).store) || this.step.home;
  }

  reader(work: Workspace): SetReader {
    return new SetReader((set) => this.storeOf(set), work);
  }

  async target(): Promise<DatasetTarget> {
    return await openTarget(this.step, this.plan, this.dataset);
  }

  private async removeWorkingFiles(): Promise<void> {
    const { store, staging } = await this.target();
    await store.delete(staging);
    await this.folder.remove();
  }
}

export function bind({ groups, connectors }: PinnedDefinitions, reference: string): BoundGroup {
  const group = entry(groups, reference);
  return { group, connector: entry(connectors, group.connector) };
}

/** An entry that the plan must have. */
export function entry<Value>(entries: Record<string, Value> | readonly Value[], key: string | number): Value {
  const value = (entries as Record<string, Value>)[key];
  if (value === undefined) throw new MillraceError('internal', `The job's plan has no entry "${key}".`);
  return value;
}
