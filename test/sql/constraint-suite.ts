import { describe, expect, test } from 'vitest';
import { writeAtOnce } from '../../connectors/sink.js';
import { inWorkspace } from '../support/workspace.js';
import { idsOf, newTable, put, read, rowsOf, upTo } from './support.js';

/** What a SQL sink does with rows that breach a constraint. `run` executes a statement. */
export function sqlConstraints(name, db, { run, defers = false }) {
  async function guarded(more = '') {
    const table = newTable();
    await run(`CREATE TABLE ${table} (id INTEGER NOT NULL PRIMARY KEY, code INTEGER UNIQUE ${more},
      price DECIMAL(5,2), parent INTEGER, CONSTRAINT ${table}_positive CHECK (price > 0),
      FOREIGN KEY (parent) REFERENCES ${table} (id))`);
    await run(`INSERT INTO ${table} VALUES (1, 1, 1, NULL)`);
    return table;
  }
  const rowsFrom = (first, last) => `SELECT i::INTEGER AS id, if(i = 140, 30, i) AS code, if(i = 77, -1.25, 1) AS price,
    if(i = 200, 999, 1) AS parent FROM range(${first}, ${last + 1}) t(i)`;
  const keysOf = (rejected) => rejected.map(({ key }) => key.toLowerCase());

  describe(`constraints in ${name}`, () => {
    test('fail a write with the key of the first row in breach, and leave the table as it was', async () => {
      const table = await guarded();
      await expect(put(db(), { table, mode: 'append' }, rowsFrom(2, 200))).rejects.toMatchObject({
        kind: 'badData',
        message: expect.stringMatching(/row with id=77 .*_positive/is),
      });
      const overwriting = put(db(), { table, mode: 'overwrite' }, 'FROM (VALUES (5, 1), (6, 2), (5, 3)) t(id, code)');
      await expect(overwriting).rejects.toThrow(/row with id=5 /i);
      expect(idsOf(await read(db(), { table }))).toEqual([1]);
    });

    test('send rows to rejects, across parts, which are kept before the write takes effect, and once', async () => {
      const table = await guarded();
      const parts = [rowsFrom(1, 100), rowsFrom(101, 200)].map((relation) => ({ relation }));
      const attempt = (keep) =>
        inWorkspace(async (work) => {
          const rejected = [];
          const write = { id: 'same', columns: await work.db.columns(parts[0].relation) };
          const lateRejects = { add: async (rows) => void rejected.push(...rows), keep };
          await writeAtOnce(await db().sink({ table, mode: 'append' }), write, parts, work, lateRejects);
          return rejected;
        });
      await expect(attempt(() => Promise.reject(new Error('Home is down')))).rejects.toThrow('Home is down');
      expect(idsOf(await read(db(), { table }))).toEqual([1]);
      const rejected = await attempt(async () => {});
      expect(keysOf(rejected)).toEqual(['id=1', 'id=77', 'id=140', 'id=200']);
      expect(rejected[1].reason).toMatch(/_positive/i);
      expect(JSON.parse(rejected[1].record.toLowerCase())).toEqual({ id: 77, code: 77, price: -1.25, parent: 1 });
      expect(await attempt(() => Promise.reject(new Error('Kept again')))).toEqual([]);
      expect(idsOf(await read(db(), { table }))).toEqual(upTo(199).filter((id) => id !== 77 && id !== 140));
    });

    test('leave an upsert its other rows, and a new table the first row of each key', async () => {
      const [table, fresh, rejected] = [await guarded(), newTable(), []];
      const reject = async (rows) => void rejected.push(...rows);
      const rows = 'FROM (VALUES (1, 7), (2, 7), (3, 8), (3, 9)) t(id, code)';
      await put(db(), { table, mode: 'upsert' }, rows, { reject });
      expect((await rowsOf(db(), { table })).map(([id, code]) => `${id}:${code}`)).toEqual(['1:7', '3:9']);
      await put(db(), { table: fresh, keys: ['id'] }, rows, { reject });
      expect((await rowsOf(db(), { table: fresh })).map((row) => row.join(':'))).toEqual(['1:7', '2:7', '3:8']);
      expect(keysOf(rejected)).toEqual(['id=2', 'id=3']);
    });

    test('name a row that lacks a required column', async () => {
      await expect(put(db(), { table: await guarded(), mode: 'append' }, 'SELECT 4 AS code')).rejects.toThrow(
        /row with code=4 /i,
      );
    });

    if (!defers) return;
    test('are tested at once where they would wait for the commit', async () => {
      const table = await guarded('DEFERRABLE INITIALLY DEFERRED');
      await expect(put(db(), { table, mode: 'append' }, 'SELECT 2 AS id, 1 AS code')).rejects.toThrow(
        /row with id=2 /i,
      );
    });
  });
}
