import { writeAtOnce } from '../../connectors/sink.js';
import { readSource } from '../connectors/reading.js';
import { inWorkspace } from '../support/workspace.js';

let tables = 0;
export const newTable = () => `table_${tables++}`;

export const loginOf = ({ user, password }) => ({ user, password });

/** Writes a DuckDB query through a connector. */
export function put(db, to, relation, { reject, ...write } = {}) {
  return inWorkspace(async (work) => {
    const columns = await work.db.columns(relation);
    return await writeAtOnce(
      await db.sink(to),
      { id: crypto.randomUUID(), columns, ...write },
      [{ relation, reject }],
      work,
      reject && { add: reject, keep: async () => {} },
    );
  });
}

/** A new table with the rows of a DuckDB query. */
export async function tableOf(db, relation, keys) {
  const table = newTable();
  await put(db, { table, keys }, relation);
  return table;
}

export const read = async (db, from, request) => await readSource(await db.source(from), request);

export const rowsOf = async (db, from, request) => (await read(db, from, request)).rows.sort();

/** The first column, as ascending numbers. */
export const idsOf = ({ rows }) => rows.map(([id]) => id && Number(id)).sort((a, b) => a - b);

export const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

/** The type and text of each value of the one row of a table or query. */
export async function valuesOf(db, from) {
  const { plan, rows, yielded } = await read(db, from);
  return Object.fromEntries(plan.columns.map(({ name }, index) => [name, [yielded[index].type, rows[0][index]]]));
}

/** Reads one table and appends its rows to another. */
export async function copyTable(db, from, to) {
  const [source, sink] = [await db.source({ table: from }), await db.sink({ table: to, mode: 'append' })];
  await inWorkspace(async (work) => {
    const { columns } = await source.describe(work);
    await source.read({ where: [] }, columns, work, (relation) =>
      writeAtOnce(sink, { id: crypto.randomUUID(), columns }, [{ relation }], work),
    );
  });
}
