import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { measure } from '../harness/measure.mjs';
import { startService } from '../harness/processes.mjs';
import { literal } from '../harness/rows.mjs';
import { flatMemory, reader, withRate } from './reading.mjs';

const baseRows = 3_000_000;

/** Uploads one Parquet file and reads it back, beside the same read from this machine, at one and ten times a size. */
export function storeCase(type) {
  return {
    title: `Parquet to and from ${type}, beside a local folder`,
    async prepare({ scale, folder }) {
      const ready = /Ready: (.*)\n/;
      const server = await startService(
        process.execPath,
        [join(import.meta.dirname, 'store-server.mjs'), type, folder],
        { ready },
      );
      const lake = JSON.parse(ready.exec(server.output.stdout)[1]);
      const contenders = [];
      for (const times of [1, 10]) {
        const rows = Math.ceil(baseRows * scale) * times;
        const name = `${times}x.parquet`;
        await writeRows(join(folder, name), rows);
        const upload = async () => {
          const script = join(import.meta.dirname, 'store-upload.mjs');
          const { figures } = await measure(process.execPath, [script, JSON.stringify(lake), join(folder, name), name]);
          return { figures: withRate(figures, rows), rows: null };
        };
        await upload();
        const reading = (connector) => ({
          job: name,
          expectedRows: rows,
          project: { connectors: { lake: connector } },
          read: ['lake', '--path', name],
        });
        contenders.push(
          reader(`local-${times}x`, reading({ type: 'local', path: folder })),
          reader(`read-${times}x`, reading(lake)),
          { name: `upload-${times}x`, job: name, run: upload },
        );
      }
      return {
        contenders,
        targets: [flatMemory('read'), flatMemory('upload')],
      };
    },
  };
}

async function writeRows(file, rows) {
  const instance = await DuckDBInstance.create(':memory:');
  const connection = await instance.connect();
  const columns = `id, 'customer ' || id % 9973 AS customer, sin(id) AS amount, make_timestamp(id * 1000003) AS time`;
  await connection.run(`COPY (SELECT ${columns} FROM range(${rows}) t(id)) TO ${literal(file)} (FORMAT parquet)`);
  connection.closeSync();
  instance.closeSync();
}
