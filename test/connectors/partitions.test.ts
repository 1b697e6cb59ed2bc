import { expect, test } from 'vitest';
import { writeParquet } from '../support/datasets.js';
import { tempFolder } from '../support/folders.js';
import { localSource, readFiles, readSource } from './reading.js';

const row = (n) => `n\n${n}\n`;
const dated = {
  't/day=2024-01-01/shop=007/a.csv': row(1),
  't/day=2024-01-02/shop=12/a.csv': row(2),
  't/day=__HIVE_DEFAULT_PARTITION__/shop=AC%2FDC 100%/a.csv': row(3),
  't/day=2024-01-02/shop=/a.csv': row(4),
};

test('folders become typed columns', async () => {
  const { types, rows } = await readFiles(dated);
  expect(types).toEqual({ n: 'BIGINT', day: 'DATE', shop: 'VARCHAR' });
  expect(rows).toEqual([
    ['1', '2024-01-01', '007'],
    ['4', '2024-01-02', ''],
    ['2', '2024-01-02', '12'],
    ['3', null, 'AC/DC 100%'],
  ]);
});

test('only folders below the path or basePath count', async () => {
  const path = 't/day=2024-01-01';
  expect((await readFiles(dated, { path })).rows).toEqual([['1', '007']]);
  expect((await readFiles(dated, { path, options: { basePath: 't' } })).rows).toEqual([['1', '2024-01-01', '007']]);
  expect((await readFiles(dated, { path: 't/day=*1' })).rows).toEqual([['1', '2024-01-01', '007']]);
  await expect(readFiles(dated, { path, options: { basePath: 'u' } })).rejects.toThrow('not inside basePath');
});

test("a folder's column can be read alone", async () => {
  const { rows } = await readSource(localSource(tempFolder(dated), { path: 't' }), { columns: ['SHOP'] });
  expect(rows.flat()).toEqual(['007', '', '12', 'AC/DC 100%']);
});

test("types come from the schema, else from the writer's record", async () => {
  const columns = [
    { name: 'id', type: 'VARCHAR' },
    { name: 'at', type: 'TIMESTAMP WITH TIME ZONE' },
  ];
  const files = {
    '_partitions.json': JSON.stringify({ columns }),
    '_user_defined_suffix=1/id=5/at=2024-01-01 10%3A00%3A00+00/a.csv': row(1),
  };
  expect(await readFiles(files)).toMatchObject({
    types: { _user_defined_suffix: 'VARCHAR', id: 'VARCHAR', at: 'TIMESTAMP WITH TIME ZONE' },
    rows: [['1', '1', '5', '2024-01-01 10:00:00+00']],
  });
  expect((await readFiles(files, { path: '_user_defined_suffix=1' })).types.id).toBe('VARCHAR');
  const { yielded } = await readFiles(files, { schema: 'ID SHORT, n INT' });
  expect(yielded.slice(0, 2)).toEqual([
    { name: 'ID', type: 'SMALLINT' },
    { name: 'n', type: 'INTEGER' },
  ]);
});

test.each([
  [{ 'k=1.5/a.csv': row(1) }, { schema: 'n INT, k INT' }, 'The folder "k=1.5" does not hold a INTEGER'],
  [{ 'k=1/k=2/a.csv': row(1) }, {}, 'two values'],
  [{ 'k=1/a.csv': row(1), '_partitions.json': '[' }, {}, '_partitions.json does not list'],
])('refuses folders that it would misread: %#', async (files, spec, message) => {
  await expect(readFiles(files, spec)).rejects.toThrow(message);
});

test('a column of the files is not hidden by a folder', async () => {
  expect(await readFiles({ 'n=1/a.csv': row(1.5) })).toMatchObject({
    rows: [['1.5']],
    warnings: [expect.stringContaining('"n"')],
  });
});

test.each(['n', 'File_Index'])('Parquet files with a column %s get the values of their own folders', async (name) => {
  const paths = Object.keys(dated).map((path) => path.replace('.csv', ''));
  const folder = tempFolder(Object.fromEntries(paths.map((path) => [`${path}.parquet`, ''])));
  const rowsOf = (index) => `SELECT ${3 - index}::BIGINT AS ${name} FROM range(${index})`;
  await writeParquet(folder, Object.fromEntries(paths.map((path, index) => [path, rowsOf(index)])));
  const { types, rows } = await readSource(localSource(folder, { path: 't' }));
  expect(types).toEqual({ [name]: 'BIGINT', day: 'DATE', shop: 'VARCHAR' });
  expect(rows).toEqual([
    ...Array(3).fill(['0', '2024-01-02', '']),
    ['2', '2024-01-02', '12'],
    ...Array(2).fill(['1', null, 'AC/DC 100%']),
  ]);
});
