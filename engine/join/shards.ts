import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Database } from '../database.js';
import type { Workspace } from '../engine.js';
import { literal } from '../sql.js';

/** Shard `n` holds keys in `[bounds[n - 1], bounds[n])`, and shard 0 the null keys too. Bounds are text. */
export interface KeyRanges {
  type: string;
  bounds: string[];
}

const samplesPerShard = 200;
// With few shards, an uneven one leaves the other threads waiting.
const leastSamples = 20_000;

/**
 * Cuts the keys of `keys` (a relation of one column) into at most `shards` ranges of about equal rows. A busy key goes
 * to the range in which its middle row would be.
 */
export async function sampleRanges(db: Database, keys: string, type: string, shards: number): Promise<KeyRanges> {
  const rows = await db.rows<{ bound: string }>(`
    WITH sample AS (FROM (FROM (${keys}) AS keys(k) WHERE k IS NOT NULL) USING SAMPLE ${Math.max(leastSamples, shards * samplesPerShard)} ROWS),
      counts AS (SELECT k, count(*) AS n FROM sample GROUP BY k),
      tiles AS (SELECT k, (2 * sum(n) OVER (ORDER BY k) - n) * ${shards} // (2 * sum(n) OVER ()) AS tile FROM counts),
      bounds AS (SELECT min(k) AS k FROM tiles GROUP BY tile ORDER BY tile OFFSET 1)
    SELECT CAST(k AS VARCHAR) AS bound FROM bounds
    WHERE TRY_CAST(CAST(k AS VARCHAR) AS ${type}) = k ORDER BY k`);
  return { type, bounds: rows.map(({ bound }) => bound) };
}

/** The rows of one shard, as plain comparisons that let DuckDB skip row groups. */
export function rowsOfShard(relation: string, key: string, ranges: KeyRanges, shard: number): string {
  const [low, high] = [boundAt(ranges, shard - 1), boundAt(ranges, shard)];
  if (!low) return high ? `FROM (${relation}) WHERE ${key} < ${high} OR ${key} IS NULL` : relation;
  return `FROM (${relation}) WHERE ${key} >= ${low}${high ? ` AND ${key} < ${high}` : ''}`;
}

/** SQL for the shard of a key: a binary search, so that many shards cost little more than few. */
export function shardOfKey(key: string, ranges: KeyRanges, first = 0, last: number = ranges.bounds.length): string {
  if (first === last) return String(first);
  const middle = Math.ceil((first + last) / 2);
  return `CASE WHEN ${key} >= ${boundAt(ranges, middle - 1)} THEN ${shardOfKey(key, ranges, middle, last)}
    ELSE ${shardOfKey(key, ranges, first, middle - 1)} END`;
}

/** Writes one Parquet file for each shard that has rows. */
export async function writeShards(
  work: Workspace,
  relation: string,
  shardOfRow: string,
): Promise<{ rows: number; files: Map<number, string> }> {
  const folder = work.scratchPath();
  await work.db.run('SET preserve_insertion_order = false; SET partitioned_write_max_open_files = 100000');
  const rows = await work.db.run(
    `COPY (SELECT *, ${shardOfRow} AS shard FROM (${relation})) TO ${literal(folder)}
     (FORMAT parquet, PARTITION_BY (shard), ROW_GROUP_SIZE 32768, DICTIONARY_SIZE_LIMIT 0)`,
  );
  const files = new Map<number, string>();
  for (const name of rows === 0 ? [] : await readdir(folder)) {
    const [file, ...others] = await readdir(join(folder, name));
    if (!file || others.length > 0) throw new Error(`DuckDB wrote ${others.length + 1} files for ${name}, not one.`);
    files.set(Number(name.slice('shard='.length)), join(folder, name, file));
  }
  return { rows, files };
}

function boundAt({ bounds, type }: KeyRanges, position: number): string | undefined {
  const bound = bounds[position];
  return bound === undefined ? undefined : `CAST(${literal(bound)} AS ${type})`;
}
