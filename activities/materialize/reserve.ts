import type { DatasetKey, DatasetRequest } from '../../catalog/datasets.js';
import { MillraceError } from '../../model/errors.js';
import type { FeatureViewDefinition } from '../../model/feature-view.js';
import { defined } from '../../model/json.js';
import type { MaterializeInput } from '../../model/materialize.js';
import { parseReference } from '../../model/names.js';
import { type TrainingDataOptions, trainingDataOptionsSchema } from '../../model/training-data.js';
import { validate } from '../../model/validate.js';
import type { Services } from '../services.js';
import { checkOutputOptions } from './output.js';

/** Checks a request, fills it from the view's defaults, and pins the definitions that it will use. */
export async function pinRequest({ catalog }: Services, reference: string, request: unknown): Promise<DatasetRequest> {
  const view = await catalog.views.get(reference);
  const given = defined(validate(trainingDataOptionsSchema, request, 'Training data options', 'invalidArgument'));
  const options = withDefaults(view, given);
  await checkOutputOptions(options);
  if (options.sync && options.live) {
    throw new MillraceError('invalidArgument', 'sync and live exclude each other.', { remedy: 'Choose one.' });
  }
  if (options.splitBy?.length && !Object.values(options.split ?? {}).some((value) => typeof value === 'number')) {
    throw new MillraceError('invalidArgument', 'splitBy needs a random split.', {
      remedy: 'Add one, such as test=0.2, or remove splitBy.',
    });
  }
  return { definitions: await catalog.pin(view, options.connector), options };
}

/** A default that belongs with another goes when that one is replaced. */
function withDefaults(view: FeatureViewDefinition, given: TrainingDataOptions): TrainingDataOptions {
  const { schedule: _schedule, ...trainingData } = view.trainingData ?? {};
  const replaced = (key: 'format' | 'connector'): boolean =>
    given[key] !== undefined && given[key] !== trainingData[key];
  const byTime = Object.values(given.split ?? {}).some((value) => typeof value === 'string');
  const writerOptions = { ...(replaced('format') ? {} : trainingData.options), ...given.options };
  return defined({
    ...trainingData,
    path: replaced('connector') ? undefined : trainingData.path,
    splitBy: byTime ? undefined : trainingData.splitBy,
    sync: given.live ? undefined : trainingData.sync,
    live: given.sync ? undefined : trainingData.live,
    ...given,
    options: Object.keys(writerOptions).length > 0 ? writerOptions : undefined,
  });
}

export interface Reserved extends DatasetKey {
  /** Whether its groups are to be synced first. Saying so here spares most jobs a step. */
  syncs?: boolean;
}

export async function beginDataset(services: Services, task: Parameters<typeof reserveDataset>[1]): Promise<Reserved> {
  const key = await reserveDataset(services, task);
  return { ...key, syncs: Boolean((await services.catalog.datasets.reservation(key)).options.sync) };
}

/** Takes the next version, or confirms the one that the caller reserved. */
export async function reserveDataset(
  services: Services,
  { owner, input }: { owner: string; input: MaterializeInput },
): Promise<DatasetKey> {
  const { view, version, reservation, ...request } = input ?? {};
  if (typeof view !== 'string') {
    throw new MillraceError('invalidArgument', 'The input names no view.', {
      remedy: 'Start the workflow with { "view": "NAME" }.',
    });
  }
  if (version === undefined)
    return await services.catalog.datasets.reserve({ owner, ...(await pinRequest(services, view, request)) });
  const { name, version: viewVersion = 1 } = parseReference(view);
  const key = { view: name, viewVersion, version };
  if ((await services.catalog.datasets.reservation(key)).owner === reservation) return key;
  throw new MillraceError('invalidArgument', `Version ${version} of "${view}" was reserved by another job.`, {
    remedy: 'Leave `version` out, and the workflow takes the next one.',
  });
}
