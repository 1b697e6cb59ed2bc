import type { Table } from 'apache-arrow';
import { aboutGroup } from '../../activities/group-source.js';
import { pinInputs } from '../../activities/materialize/inputs.js';
import { bind, entry } from '../../activities/materialize/job.js';
import { staleGroups } from '../../activities/materialize/reuse.js';
import { spineName } from '../../activities/materialize/spine.js';
import { pinnedSource } from '../../activities/pinned-group.js';
import type { Services } from '../../activities/services.js';
import type { DatasetRequest, Spine } from '../../catalog/datasets.js';
import type { Workspace } from '../../engine/engine.js';
import { checkExpectations } from '../../engine/expectations.js';
import { viewColumns, viewRows } from '../../engine/join/derive.js';
import { examples, features } from '../../engine/join/inputs.js';
import { joinShard } from '../../engine/join/join-shard.js';
import { identifiers, parquetRelation } from '../../engine/sql.js';
import { transformRows } from '../../engine/transforms/inference.js';
import { columnNames } from '../../model/columns.js';
import { MillraceError } from '../../model/errors.js';
import type { FeatureViewDefinition } from '../../model/feature-view.js';
import { defined } from '../../model/json.js';
import type { Manifest } from '../../model/manifest.js';
import { type TrainingDataInput, trainingDataOptionsSchema } from '../../model/training-data.js';
import { strict, validate } from '../../model/validate.js';
import type { Session } from '../session.js';
import { arrowTable } from './arrow-table.js';
import { gather } from './gather.js';
import { type SpineInput, withSpine } from './spine.js';

export interface BatchRange extends Pick<TrainingDataInput, 'start' | 'end' | 'live'> {
  /** Examples to use instead of the root group's rows. */
  spine?: SpineInput;
}

type Request = DatasetRequest & { spine?: Spine & { file: string } };

const { start, end, live } = trainingDataOptionsSchema.shape;
const rangeSchema = strict({ start, end, live });

/** Joins in this process, since the result is for this process's memory. */
export async function batchData(
  session: Session,
  view: FeatureViewDefinition,
  trained: Manifest | undefined,
  { spine, ...range }: BatchRange,
): Promise<Table> {
  const { services } = session;
  const options = defined(validate(rangeSchema, range, 'Batch data options', 'invalidArgument'));
  checkDataset(view, trained);
  // The model knows the features as the view defined them then.
  const definitions = await services.catalog.pin(trained?.definitions.view ?? view);
  const read = (request: Request): Promise<Table> =>
    session.work(async (work) => {
      const rows = await featureRows(services, request, work);
      return await arrowTable(
        await transformRows(work.db, rows, trained?.transforms ?? [], definitions.view.labels),
        work,
      );
    });
  if (spine === undefined) return await read({ definitions, options });
  return await withSpine(session, definitions, spine, (written) => read({ definitions, options, spine: written }));
}

function checkDataset({ name, transforms = {} }: FeatureViewDefinition, trained: Manifest | undefined): void {
  if (trained ? trained.view === name : Object.keys(transforms).length === 0) return;
  const problem = trained
    ? `The dataset is of view "${trained.view}", not "${name}".`
    : `View "${name}" has transforms, whose fitted values belong to a dataset.`;
  throw new MillraceError('invalidArgument', problem, {
    subject: name,
    remedy: 'Give as `dataset` the version of this view that the model was trained on.',
  });
}

async function featureRows(services: Services, request: Request, work: Workspace): Promise<string> {
  const { definitions, spine } = request;
  const inputs = await pinInputs(services, request, {}, work);
  const { joinPlan, sources, copies, unchecked } = inputs;
  const [stale] = staleGroups(request, inputs);
  if (stale) {
    throw new MillraceError('stale', `The copy of "${stale}" is older than its maxStaleness.`, {
      subject: stale,
      remedy: 'Sync it, or pass `live: true`.',
    });
  }
  const relations: Record<string, string> = spine ? { [spineName]: parquetRelation([spine.file], spine.columns) } : {};
  const verifications: (() => Promise<void> | undefined)[] = [];
  for (const [name, plan] of Object.entries(sources).filter(([name]) => name !== spineName)) {
    const bound = bind(definitions, name);
    const source = await pinnedSource(services, bound, copies[name]);
    const rows = await aboutGroup(bound.group, () => gather(source, plan, work));
    if (unchecked.includes(name))
      await checkExpectations(work, rows, plan.columns, bound.group.expect, `Feature group "${bound.group.name}"`);
    relations[name] = rows;
    verifications.push(() => source.verify?.(plan));
  }
  const { root, joins, labels } = joinPlan;
  const joined = joins.map((step) => ({ step, features: features(step, entry(relations, step.group)) }));
  const { relation } = await joinShard(work.db, {
    examples: examples(root, entry(relations, root.group)),
    inputs: joined,
  });
  for (const verify of verifications) await verify();
  const names = columnNames(viewColumns(joinPlan)).filter((name) => !labels.includes(name));
  return `SELECT ${identifiers(names)} FROM (${viewRows(joinPlan, relation)})`;
}
