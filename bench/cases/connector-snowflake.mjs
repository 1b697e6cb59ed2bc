import { warehouseCase } from '../workloads/warehouses.mjs';

export default warehouseCase({
  title: "Snowflake's streamed results to Parquet, from an emulator, beside a plain read loop on its driver",
  name: 'snowflake',
  rows: 100_000,
  // The emulator's text for a time is not Snowflake's, so the driver is spared parsing one.
  loop: ({ account, url, database, schema, credential: { user, password } }, table) => `
    import snowflake from 'snowflake-sdk';
    snowflake.configure({ logLevel: 'OFF' });
    const connection = snowflake.createConnection(${JSON.stringify({ account, accessUrl: url, database, schema, username: user, password })});
    await new Promise((resolve, reject) => connection.connect((error) => (error ? reject(error) : resolve())));
    const sqlText = 'SELECT id, amount, score, note, placed::VARCHAR AS placed FROM ${table}';
    let count = 0;
    for await (const row of connection.execute({ sqlText, streamResult: true }).streamRows()) count++;
    console.log(count);
    await new Promise((closed) => connection.destroy(closed));`,
});
