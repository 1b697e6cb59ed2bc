import { connect } from '../../client/index.js';
import { writeParquet } from '../support/datasets.js';
import { directStep, materializeDirectly } from '../support/direct.js';
import { tempFolder } from '../support/folders.js';

/**
 * A project with the view `view` over the group `root`. `make` builds a dataset without Temporal.
 * @param groups each with `sql` for its rows
 */
export async function projectWith(groups, view = {}, worker = {}) {
  const folder = tempFolder();
  const entries = Object.entries(groups);
  await writeParquet(folder, Object.fromEntries(entries.map(([name, { sql }]) => [name, sql])));
  const store = await connect({ project: folder, worker });
  const featureGroups = entries.map(([name, { sql: _sql, ...group }]) => [
    name,
    { connector: 'files', path: `${name}.parquet`, primaryKey: ['id'], ...group },
  ]);
  await store.apply({
    connectors: { files: { type: 'local' } },
    featureGroups: Object.fromEntries(featureGroups),
    featureViews: { view: { from: 'root', ...view } },
  });
  const handle = await store.getFeatureView('view');
  const make = async ({ sweeps, ...options } = {}) => {
    const result = await materializeDirectly(await directStep(store.settings, { sweeps }), {
      view: 'view',
      ...options,
    });
    return { ...result, dataset: await handle.getTrainingData(result.version) };
  };
  return { folder, store, view: handle, make };
}

export async function build(groups, view, options, worker) {
  return await (await projectWith(groups, view, worker)).make(options);
}

export const objects = (table) => table.toArray().map((row) => row.toJSON());
