import type { Column } from '../../model/columns.js';
import type { Database } from '../database.js';
import { fileList, literal } from '../sql.js';

const probes = 64;

/**
 * From the statistics of Parquet files, the share of their row groups that may hold any one key: near 0 where they are
 * sorted by it, so that a range of keys reads only its own rows, and 1 where they are in no order or do not tell.
 */
export async function keyOverlap(db: Database, paths: readonly string[], { name, type }: Column): Promise<number> {
  if (paths.length === 0) return 0;
  const [overlap = 1] = await db.numbers(`
    WITH spans AS (
      SELECT TRY_CAST(stats_min_value AS ${type}) AS low, TRY_CAST(stats_max_value AS ${type}) AS high
      FROM parquet_metadata(${fileList(paths)}) WHERE path_in_schema = ${literal(name)}
    ), probes AS (SELECT high AS probe FROM spans ORDER BY hash(low, high) LIMIT ${probes}),
    ends AS (SELECT max(low) AS last_low FROM spans)
    SELECT coalesce(avg(coalesce(least(probe, last_low) BETWEEN low AND high, true)::INTEGER), 1) FROM spans, probes, ends`);
  return overlap;
}
