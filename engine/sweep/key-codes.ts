import { isIntegerType } from '../../model/columns.js';
import type { Database } from '../database.js';

/** The examples' keys, numbered from 0. */
export interface KeyCodes {
  count: number;
  /** Adds `code` to the rows of a relation with `k0`…, and drops some or all of those whose key no example has. */
  coded(relation: string): string;
}

/**
 * @param points the examples that can match, with `k0`…
 * @param table a name for the table of keys, if one is needed
 */
export async function numberKeys(
  db: Database,
  points: string,
  types: readonly string[],
  table: string,
): Promise<KeyCodes> {
  if (types.length === 1 && types.every(isIntegerType)) {
    const [low = 0, high = 0, examples = 0] = await db.numbers(`SELECT min(k0), max(k0), count(*) FROM (${points})`);
    // Integers with few gaps are their own numbers, which spares a hash join for each group.
    if (high - low < 2 * examples && [low, high].every(Number.isSafeInteger)) {
      return {
        count: high - low + 1,
        coded: (relation) =>
          `SELECT *, CAST(CAST(k0 AS BIGINT) - (${low}) AS INTEGER) AS code FROM (${relation}) WHERE k0 BETWEEN ${low} AND ${high}`,
      };
    }
  }
  const keys = types.map((_type, position) => `k${position}`).join(', ');
  await db.run(`CREATE OR REPLACE TEMP TABLE ${table} AS SELECT DISTINCT ${keys} FROM (${points})`);
  const [count = 0] = await db.numbers(`SELECT max(rowid) + 1 FROM ${table}`);
  return {
    count,
    coded: (relation) =>
      `FROM (${relation}) JOIN (SELECT *, CAST(rowid AS INTEGER) AS code FROM ${table}) USING (${keys})`,
  };
}
