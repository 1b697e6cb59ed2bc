import type { Workspace } from '../../../../engine/engine.js';
import { identifiers } from '../../../../engine/sql.js';
import { requireColumn } from '../../../../model/columns.js';
import { hasKind } from '../../../../model/errors.js';
import { fieldsOf } from '../../../formats/types.js';
import type { LateRejects, RejectedRow } from '../../../sink.js';
import type { Session } from '../dialect.js';
import { digest } from './ledger.js';
import { moveRows, type Publication, winners } from './publish.js';
import { keyAndRecord, refusal } from './refused-rows.js';
import { attemptColumn, rowColumn } from './stage-part.js';
import type { Table } from './table.js';

/** Oracle takes no longer list after IN. */
const rejectsAtOnce = 1000;

type Siftable = Publication & Required<Pick<Session, 'savepoint'>>;

/** The database's reason, by the row's number, in ascending order. */
type Breaches = Map<string, string>;

/** Keeps `sift` from scanning all of the table for each range. Outside a transaction, which it would commit. */
export async function indexRows({ session, sql }: Table): Promise<void> {
  const { quote, fold } = session.dialect;
  const name = quote(fold(`millrace_index_${digest(sql).slice(0, 15)}`));
  // An earlier attempt may have made it, and it only saves time.
  await session.query(`CREATE INDEX ${name} ON ${sql} (${quote(rowColumn)})`).catch(() => {});
}

/**
 * Moves the staged rows but for those that breach a constraint. A database names no row when it refuses one, so they go
 * in order, in ranges that shrink after a refusal and grow after a success. Runs inside a transaction.
 */
export async function sift(publication: Siftable, work: Workspace, rejects?: LateRejects): Promise<void> {
  const { session, sql } = publication.staging;
  const { checkAtOnce, quote } = session.dialect;
  const [attempt, row] = [quote(attemptColumn), quote(rowColumn)];
  // After an overwrite's DELETE, rows that refer to the target would fail at once.
  if (checkAtOnce && publication.mode !== 'overwrite') await session.query(checkAtOnce);
  const parts = await session.query(
    `SELECT ${attempt}, min(${row}), max(${row}) FROM ${sql} WHERE ${winners(publication)} GROUP BY ${attempt} ORDER BY 2`,
  );
  const breaches: Breaches = new Map();
  for (const [tag, least, greatest] of parts) {
    const end = BigInt(greatest ?? 0) + 1n;
    for (let start = BigInt(least ?? 0), size = end - start; start < end; ) {
      if (size > end - start) size = end - start;
      const reason = await tryRange(
        publication,
        `${attempt} = ${tag} AND ${row} >= ${start} AND ${row} < ${start + size}`,
      );
      if (reason === undefined) [start, size] = [start + size, 2n * size];
      else if (size > 1n) size /= 2n;
      else breaches.set(String(start++), reason);
      if (breaches.size >= (rejects ? rejectsAtOnce : 1)) await setAside(publication, breaches, work, rejects);
    }
  }
  if (breaches.size > 0) await setAside(publication, breaches, work, rejects);
}

/** @returns the database's reason, if it refused a row */
async function tryRange(publication: Siftable, where: string): Promise<string | undefined> {
  try {
    await publication.savepoint(() => moveRows(publication, where));
    return undefined;
  } catch (error) {
    if (hasKind(error, 'badData')) return error.problem;
    throw error;
  }
}

/** Empties `breaches`. */
async function setAside(
  publication: Publication,
  breaches: Breaches,
  work: Workspace,
  rejects?: LateRejects,
): Promise<void> {
  const { staging, columns, keys } = publication;
  const { session } = staging;
  const described = await session.describe(staging.sql);
  const numbers = `${session.dialect.quote(rowColumn)} IN (${[...breaches.keys()].join(', ')})`;
  const relation = await session.download(
    {
      columns: [...columns, rowColumn].map((name) => requireColumn(described, name, `The table ${staging.sql}`)),
      from: `${staging.sql} WHERE ${numbers} AND ${winners(publication)}`,
    },
    work,
  );
  const ordered = `SELECT ${identifiers(columns)} FROM (${relation}) ORDER BY ${rowColumn}`;
  const found = await work.db.rows<Omit<RejectedRow, 'reason'>>(
    `SELECT millrace_key AS key, millrace_record AS record
     FROM (SELECT ${keyAndRecord(await fieldsOf(ordered, work.db), keys)} FROM (${ordered}) AS given)`,
  );
  const reasons = [...breaches.values()];
  const rows = found.map(({ key, record }, index) => ({ key, reason: reasons[index] ?? '', record }));
  if (!rejects) throw refusal(rows[0]);
  await rejects.add(rows);
  breaches.clear();
}
