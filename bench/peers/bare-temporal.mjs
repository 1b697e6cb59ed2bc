// The least that any Temporal program must do: start the server and a worker, and run an empty workflow.
// bare-temporal.mjs BINARY BUNDLE PORT
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const [binary, codePath, port] = process.argv.slice(2);
const flags = [
  '--ip=127.0.0.1',
  `--port=${port}`,
  '--db-filename=temporal.db',
  '--ui-disable-news-fetch',
  '--dynamic-config-value=frontend.enableServerVersionCheck=false',
];
const server = spawn(binary, ['server', 'start-dev', ...flags], { stdio: 'ignore' });
process.on('exit', () => server.kill('SIGKILL'));
const [{ Client, Connection }, { NativeConnection, Worker }] = await Promise.all([
  import('@temporalio/client'),
  import('@temporalio/worker'),
]);
while (!(await once(connect(port, '127.0.0.1'), 'connect').catch(() => false))) await sleep(10);
const address = `127.0.0.1:${port}`;
// The port opens a moment before the server takes calls.
const connection = await NativeConnection.connect({ address }).catch(() =>
  sleep(50).then(() => NativeConnection.connect({ address })),
);
const worker = await Worker.create({
  connection,
  taskQueue: 'bare',
  workflowBundle: { codePath },
});
const client = new Client({ connection: await Connection.connect({ address }) });
await worker.runUntil(client.workflow.execute('empty', { workflowId: 'empty', taskQueue: 'bare' }));
process.exit();
