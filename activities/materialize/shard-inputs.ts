import pMap from 'p-map';
import { listAll } from '../../connectors/stores/transfer.js';
import type { Database } from '../../engine/database.js';
import { rowsOfShard } from '../../engine/join/shards.js';
import { emptyRelation } from '../../engine/sql.js';
import type { Column } from '../../model/columns.js';
import type { SetReader } from '../parquet-set.js';
import { entry, type OpenJob } from './job.js';
import { partitionFolder, type ShardTask, type StageInput, type StageLayout, shapeInput } from './stage.js';

const inputsAtOnce = 4;

/** One shard's part of each input of its stage, the examples first. Those in a remote store are fetched side by side. */
export async function shardInputs(
  job: OpenJob,
  layout: StageLayout,
  { stage, shard }: ShardTask,
  reader: SetReader,
  db: Database,
): Promise<string[]> {
  const { joinPlan } = job.plan;
  const inputs = [layout.examples, ...layout.groups];
  const shaped: Record<number, Column[]> = {};
  for (const [position, input] of inputs.entries()) {
    if (input.partitioned)
      shaped[position] = await db.columns(shapeInput(joinPlan, stage, input, emptyRelation(input.set.columns)));
  }
  const relationOf = async (input: StageInput, position: number): Promise<string> => {
    if (input.partitioned) {
      const listed = await listAll(job.step.home, partitionFolder(job, stage, position, shard));
      const files = listed.map(({ path, size }) => ({ path, size, rows: 0 }));
      return await reader.relation({ columns: entry(shaped, position), files });
    }
    const set = (position === 0 && layout.slices?.[shard]) || input.set;
    const relation = shapeInput(joinPlan, stage, input, await reader.relation(set));
    return input.key && layout.ranges ? rowsOfShard(relation, input.key, layout.ranges, shard) : relation;
  };
  return await pMap(inputs, relationOf, { concurrency: inputsAtOnce });
}
