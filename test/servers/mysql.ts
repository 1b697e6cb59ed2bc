import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import mysql from 'mysql2/promise';
import { condaPrograms, debianPackages } from './install.ts';
import { selfSigned } from './postgres.ts';
import { freePort, startServer } from './process.ts';

export function startMariadb(options) {
  const program = '/usr/sbin/mariadbd';
  debianPackages(['mariadb-server'], () => existsSync(program));
  const initialise = (flags) => run('mariadb-install-db', [...flags, '--skip-test-db', '--skip-name-resolve']);
  return startDatabase({ program, initialise, ownFlags: ['--innodb-log-file-size=32M'] }, options);
}

export function startMysql(options) {
  const program = join(condaPrograms('mysql', ['mysql-server=8.4']), 'mysqld');
  const initialise = (flags) => run(program, [...flags, '--initialize-insecure']);
  return startDatabase({ program, initialise, ownFlags: ['--mysqlx=OFF', '--skip-log-bin'] }, options);
}

const run = (program, args) => execFileSync(program, args, { stdio: 'pipe' });

/** A new server with the shape of `startPostgres()`. It is not in strict mode, and its zone is far from UTC. */
async function startDatabase({ program, initialise, ownFlags }, { tls = false } = {}) {
  const [user, password, database] = ['tester', 'maria-s3cret-word', 'shop'];
  const folder = mkdtempSync(join(tmpdir(), 'millrace-mysql-'));
  const common = ['--no-defaults', `--datadir=${folder}/data`, `--user=${userInfo().username}`, ...ownFlags];
  initialise(common);
  writeFileSync(
    join(folder, 'start.sql'),
    `CREATE DATABASE IF NOT EXISTS ${database} CHARACTER SET utf8mb4;
     CREATE USER IF NOT EXISTS ${user} IDENTIFIED BY '${password}';
     GRANT ALL ON *.* TO ${user} WITH GRANT OPTION;\n`,
  );
  const { key, certificate } = tls ? selfSigned(folder) : {};

  const port = await freePort();
  const query = async (sql, values) => {
    const connection = await mysql.createConnection({
      host: '127.0.0.1',
      port,
      user,
      password,
      database,
      multipleStatements: true,
      allowPublicKeyRetrieval: true,
    });
    try {
      const [rows] = await connection.query(sql, values);
      return Array.isArray(rows) && Array.isArray(rows.at(-1)) ? rows.at(-1) : rows;
    } finally {
      await connection.end();
    }
  };
  const flags = [
    ...common,
    `--port=${port}`,
    '--bind-address=127.0.0.1',
    `--socket=${folder}/socket`,
    `--init-file=${folder}/start.sql`,
    '--skip-name-resolve',
    '--innodb-flush-log-at-trx-commit=2',
    '--default-time-zone=+05:45',
    '--sql-mode=',
    ...(tls ? [`--ssl-key=${key}`, `--ssl-cert=${certificate}`] : []),
  ];
  const start = () => startServer(program, flags, { port, ready: () => query('SELECT 1') });
  let server = await start();
  return {
    port,
    url: `mysql://127.0.0.1:${port}/${database}`,
    user,
    password,
    database,
    certificate,
    dataFolder: join(folder, 'data'),
    query,
    async restart() {
      await server.stop('SIGTERM');
      server = await start();
    },
    async stop() {
      await server.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
