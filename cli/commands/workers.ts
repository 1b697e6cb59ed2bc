import { type Command, Option } from 'commander';
import type { FeatureStore } from '../../client/index.js';
import { wholeNumber } from '../flags.js';
import { giveSmallHeapRoom } from '../heap-growth.js';
import { printResult, table } from '../output.js';
import { examples, type GlobalFlags, withStore } from '../store-command.js';
import { type LogFormat, workerLog } from '../worker-log.js';

interface Flags {
  port?: number;
  host?: string;
  drain?: number;
  logFormat?: LogFormat;
}

export function addWorkers(program: Command): void {
  program
    .command('dev')
    .description('run the embedded Temporal server, its UI and a worker, until stopped')
    .addHelpText('after', examples('dev'))
    .action(withStore(serve, { handlesSignals: true }));
  program
    .command('worker')
    .description('run a worker until stopped; on SIGTERM it finishes its running steps first')
    .addOption(
      new Option('--port <n>', 'serve /healthz, /readyz and /metrics here')
        .argParser(wholeNumber)
        .env('MILLRACE_WORKER_PORT'),
    )
    .addOption(
      new Option('--host <address>', 'the address to serve them on').default('127.0.0.1').env('MILLRACE_WORKER_HOST'),
    )
    .option('--drain <seconds>', 'how long running steps may go on after SIGTERM', wholeNumber, 25)
    .addOption(new Option('--log-format <format>', 'of the log on stderr').choices(['json', 'text']).default('json'))
    .addHelpText('after', examples('worker --project /etc/millrace --port 9464'))
    .action(withStore<Flags>(serve, { handlesSignals: true }));
  program
    .command('doctor')
    .description('check Temporal, the workers, home and each connector')
    .addHelpText('after', examples('doctor'))
    .action(withStore(doctor, { apply: false }));
}

async function serve(
  store: FeatureStore,
  { json, port, host, drain = 0, logFormat = 'text' }: Flags & GlobalFlags,
): Promise<void> {
  const signalled = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
  const listen = port === undefined ? undefined : { port, host };
  const worker = await store.startWorker({ graceMilliseconds: drain * 1000, log: workerLog(logFormat), listen });
  giveSmallHeapRoom();
  const { address, uiUrl, taskQueue, url } = worker;
  printResult(json, { address, uiUrl, taskQueue, url, home: store.settings.home }, () =>
    [
      `Temporal    ${address}`,
      uiUrl && `UI          ${uiUrl}`,
      `Task queue  ${taskQueue}`,
      url && `Metrics     ${url}/metrics`,
      'The worker is ready. Stop it with Ctrl-C.',
    ]
      .filter(Boolean)
      .join('\n'),
  );
  await Promise.race([signalled, worker.finished]);
  await worker.stop();
}

async function doctor(store: FeatureStore, { json }: GlobalFlags): Promise<void> {
  const checks = await store.doctor();
  const ok = checks.every((check) => check.ok);
  printResult(json, { ok, checks }, () =>
    table(
      ['check', 'result', 'detail'],
      checks.map((check) => [check.check, check.ok ? 'ok' : 'FAILED', check.detail]),
    ),
  );
  if (!ok) process.exitCode = 1;
}
