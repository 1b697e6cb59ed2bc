import { databaseCase } from '../workloads/databases.mjs';

export default databaseCase({
  title: 'MariaDB to Parquet, beside a plain read loop',
  server: 'mariadb',
  rows: 1_000_000,
  connector: (url) => ({ type: 'jdbc', url }),
  loop: (url, table) => `
    import mysql from 'mysql2';
    const connection = mysql.createConnection('${url}');
    let count = 0;
    connection.query('SELECT * FROM ${table}').on('result', () => count++).on('end', () => console.log(count));
    connection.end();`,
});
