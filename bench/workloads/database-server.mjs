// Starts one of the tests' databases with a table of orders for each size: database-server.mjs NAME ROWS...
import { starter } from '../harness/starters.mjs';

const [name, ...sizes] = process.argv.slice(2);

const databases = {
  postgres: {
    start: async () => (await starter('postgres')).startPostgres(),
    fill: (rows) => `CREATE TABLE orders${rows} AS
      SELECT i::bigint AS id, (i % 99991 / 100.0)::numeric(12, 2) AS amount, i % 1000 / 7.0::float8 AS score,
             md5(i::text) AS note, timestamptz '2024-01-01Z' + i * interval '1.000001 s' AS placed
      FROM generate_series(1, ${rows}) i;
      ALTER TABLE orders${rows} ADD PRIMARY KEY (id); ANALYZE orders${rows}`,
  },
  mariadb: {
    start: async () => (await starter('mysql')).startMariadb(),
    fill: (
      rows,
    ) => `CREATE TABLE orders${rows} (id BIGINT PRIMARY KEY, amount DECIMAL(12, 2), score DOUBLE, note TEXT, placed DATETIME(6));
      INSERT INTO orders${rows}
      SELECT seq, seq % 99991 / 100, seq % 1000 / 7e0, md5(seq), '2024-01-01' + INTERVAL seq * 1000001 MICROSECOND FROM seq_1_to_${rows};
      ANALYZE TABLE orders${rows}`,
  },
};

const server = await databases[name].start();
process.once('SIGTERM', () => void server.stop().finally(() => process.exit()));
for (const rows of sizes) await server.query(databases[name].fill(rows));
console.log(`Serving ${server.url.replace('//', `//${server.user}:${server.password}@`)} now.`);
