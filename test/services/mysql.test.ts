import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startMariadb, startMysql } from '../servers/mysql.ts';
import { sqlConnections } from '../sql/connection-suite.js';
import { sqlConstraints } from '../sql/constraint-suite.js';
import { mysqlSignIn } from '../sql/mysql-sign-in-suite.js';
import { expectedOf } from '../sql/postgres-values.js';
import { sqlReading } from '../sql/reading-suite.js';
import { copyTable, loginOf, put, read, rowsOf, tableOf, valuesOf } from '../sql/support.js';
import { sqlWriting } from '../sql/writing-suite.js';
import { testConnector } from '../support/connectors.js';

process.env.TZ = 'America/St_Johns';

const vendors = [
  {
    name: 'MariaDB',
    start: startMariadb,
    statusSchema: 'information_schema',
    ownValues: {
      document: [['JSON', `'{"a": 1.10}'`], 'VARCHAR', '{"a": 1.10}'],
      token: [['UUID', "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'"], 'VARCHAR', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
    },
  },
  {
    name: 'MySQL',
    start: startMysql,
    statusSchema: 'performance_schema',
    ownValues: {
      // MySQL parses JSON, where MariaDB keeps its text.
      document: [
        ['JSON', `'{"a": 1.10, "b": 9007199254740993, "c": "é😀"}'`],
        'VARCHAR',
        '{"a": 1.1, "b": 9007199254740993, "c": "é😀"}',
      ],
    },
  },
];

describe.each(vendors)('$name', ({ name, start, statusSchema, ownValues }) => {
  let server;
  let db;
  beforeAll(async () => {
    server = await start({ tls: true });
    db = await testConnector({ type: 'jdbc', url: server.url, credential: loginOf(server) });
  }, 600_000);
  afterAll(() => server?.stop());

  const quote = (name) => `\`${name}\``;
  sqlReading(name, () => db, { quote });
  sqlWriting(name, () => db, { quote, refuses: ['not_a_number'] });
  sqlConstraints(name, () => db, { run: (sql) => server.query(sql) });
  sqlConnections(name, () => server, {
    driver: 'com.mysql.cj.jdbc.Driver',
    createUser: (password) => `CREATE USER rotating IDENTIFIED BY '${password}'; GRANT SELECT ON shop.* TO rotating`,
    changePassword: (password) => `ALTER USER rotating IDENTIFIED BY '${password}'`,
    isEncrypted: `SELECT variable_value <> '' AS encrypted FROM ${statusSchema}.session_status WHERE variable_name = 'Ssl_cipher'`,
    sleep: 'SELECT SLEEP(600) AS slept FROM (SELECT 1 UNION SELECT 2) twice',
    sleepers: "SELECT count(*) AS count FROM information_schema.processlist WHERE state = 'User sleep'",
  });

  if (name === 'MySQL') mysqlSignIn(() => server);

  describe('its own types', () => {
    const values = {
      huge: [['BIGINT UNSIGNED', '18446744073709551615'], 'DECIMAL(20,0)', '18446744073709551615'],
      least_long: [['BIGINT', '-9223372036854775808'], 'BIGINT', '-9223372036854775808'],
      padded: [['INT(5) UNSIGNED ZEROFILL', '42'], 'BIGINT', '42'],
      not_a_flag: [['TINYINT(1)', '2'], 'TINYINT', '2'],
      flag: [['BIT(1)', '1'], 'BOOLEAN', 'true'],
      bits: [['BIT(64)', '18446744073709551615'], 'DECIMAL(20,0)', '18446744073709551615'],
      whole: [['DECIMAL(4,0)', '2013'], 'DECIMAL(4,0)', '2013'],
      wide: [['DECIMAL(65,30)', '1.5'], 'DECIMAL(38,18)', '1.500000000000000000'],
      single: [['FLOAT', '16777215'], 'FLOAT', '16777215.0'],
      tiny: [['DOUBLE', '-1.2345678901234567e-300'], 'DOUBLE', '-1.2345678901234568e-300'],
      wall_clock: [['DATETIME(6)', "'2024-03-31 02:30:00.000001'"], 'TIMESTAMP', '2024-03-31 02:30:00.000001'],
      moment: [
        ['TIMESTAMP(6) NULL', "'2024-01-01 05:45:00.999999'"],
        'TIMESTAMP WITH TIME ZONE',
        '2024-01-01 00:00:00.999999+00',
      ],
      span: [['TIME', "'-838:59:59'"], 'VARCHAR', '-838:59:59'],
      vintage: [['YEAR', '0'], 'SMALLINT', '0'],
      ...ownValues,
      feeling: [["ENUM('sad', 'glad')", "'glad'"], 'VARCHAR', 'glad'],
      bytes: [['VARBINARY(9)', "X'005CFF'"], 'BLOB', '\\x00\\x5C\\xFF'],
      western: [['TEXT CHARACTER SET latin1', "'é'"], 'VARCHAR', 'é'],
      odd_text: [['TEXT', `'a\\n\\\\.\\n"b"\\0\\t😀\\\\'`], 'VARCHAR', 'a\n\\.\n"b"\0\t😀\\'],
    };

    test('arrive exactly, and go back into a table of the same types', async () => {
      const entries = Object.entries(values);
      await server.query(`CREATE TABLE awkward (${entries.map(([name, [[type]]]) => `${name} ${type}`)});
      INSERT INTO awkward VALUES (${entries.map(([, [[, value]]]) => value)}); CREATE TABLE returned LIKE awkward`);
      expect(await valuesOf(db, { table: 'shop.awkward' })).toEqual(expectedOf(values));
      await copyTable(db, 'awkward', 'returned');
      expect(await valuesOf(db, { table: 'returned' })).toEqual(expectedOf(values));
    });

    test.each([
      ['DATE', '0000-00-00'],
      ['DATETIME', '2024-00-15 00:00:00'],
      ['TIMESTAMP', '0000-00-00 00:00:00'],
      ['DECIMAL(65,30)', `0.${'0'.repeat(25)}10000`],
    ])('fail by name where they cannot: %s %s', async (type, value) => {
      await server.query(
        `DROP TABLE IF EXISTS misfits; CREATE TABLE misfits (misfit ${type}); INSERT INTO misfits VALUES ('${value}')`,
      );
      await expect(read(db, { table: 'misfits' })).rejects.toThrow(`Column "misfit" has the value ${value}`);
    });

    test('are checked row by row when written, though the server is not strict', async () => {
      await server.query(
        "CREATE TABLE checked (id INT AUTO_INCREMENT PRIMARY KEY, feeling ENUM('sad'), code VARCHAR(2), seen DATETIME)",
      );
      const rejected = [];
      const rows = `SELECT i AS id, if(i = 2, 'glad', 'sad') AS feeling, CASE i WHEN 3 THEN 'ab ' WHEN 4 THEN 'abc' END AS code,
      make_timestamp(if(i = 1, 1, 0)) AS seen FROM range(5) t(i)`;
      await put(db, { table: 'checked', mode: 'append' }, rows, {
        reject: async (found) => void rejected.push(...found),
      });
      expect(rejected.map(({ key, reason }) => `${key} ${reason}`)).toEqual(
        [/id=1.*seen/, /id=2.*feeling/, /id=3.*code/, /id=4.*code/].map((text) => expect.stringMatching(text)),
      );
      expect(await rowsOf(db, { table: 'checked' })).toEqual([['0', 'sad', null, '1970-01-01 00:00:00']]);
    });

    test('keeps keys apart that differ in case or spaces', async () => {
      const table = await tableOf(db, "SELECT 'a' AS tag", ['tag']);
      await put(db, { table, mode: 'upsert' }, "SELECT unnest(['A', 'a ', 'a']) AS tag");
      expect(await rowsOf(db, { table })).toEqual([['A'], ['a'], ['a ']]);
    });
  });
});
