import { setTimeout as sleep } from 'node:timers/promises';
import type { Services } from '../activities/services.js';
import { messageOf } from '../model/errors.js';
import { ownQueue } from '../model/jobs.js';
import { Callers } from './callers.js';
import type { Listen } from './endpoints.js';
import { JobRunner } from './job-runner.js';
import { preloadWorker, type QueueWorker, startQueueWorker } from './queue-worker.js';
import { listenToWorkerLog, type WorkerLog } from './runtime.js';
import type { Temporal } from './temporal.js';

export interface WorkerOptions {
  /** How long running steps may go on after `stop`, before they are left to another worker. @default 0 */
  graceMilliseconds?: number;
  log?: WorkerLog;
  /** Where to serve `/healthz`, `/readyz` and `/metrics`. */
  listen?: Listen;
}

export interface StandingWorker extends QueueWorker {
  address: string;
  uiUrl?: string;
  taskQueue: string;
  /** Of its endpoints. */
  url?: string;
}

const adoptionMilliseconds = 2000;

/** Runs every job on the project's task queue and, on the embedded server, the jobs that commands abandoned. */
export async function startStandingWorker(
  services: Services,
  temporal: Temporal,
  options: WorkerOptions,
): Promise<StandingWorker> {
  const { taskQueue } = services.settings.temporal;
  const stopLogging = options.log && listenToWorkerLog(options.log);
  const stopping = new AbortController();
  let started = false;
  const checkReady = async (): Promise<void> => {
    if (!started || stopping.signal.aborted)
      throw new Error(started ? 'The worker is draining.' : 'The worker is starting.');
    await temporal.client.withDeadline(Date.now() + 3000, () => temporal.client.workflowService.getSystemInfo({}));
  };
  const endpoints =
    options.listen && (await (await import('./endpoints.js')).serveEndpoints(services, options.listen, checkReady));
  preloadWorker(services);
  const worker = await startQueueWorker(services, temporal, taskQueue, options.graceMilliseconds).catch(
    (error: unknown) => {
      endpoints?.close();
      throw error;
    },
  );
  await temporal.embedded?.announceWorker(taskQueue);
  started = true;
  const adopting = temporal.embedded && adoptAbandonedJobs(services, temporal, stopping.signal, options.log);
  const finished = Promise.race([worker.finished, temporal.lost]);
  finished.catch(() => {});
  return {
    address: temporal.address,
    uiUrl: temporal.uiUrl,
    taskQueue,
    url: endpoints?.url,
    finished,
    stop: async () => {
      stopping.abort();
      await Promise.all([worker.stop(), adopting]);
      endpoints?.close();
      stopLogging?.();
    },
  };
}

async function adoptAbandonedJobs(
  services: Services,
  temporal: Temporal,
  signal: AbortSignal,
  log?: WorkerLog,
): Promise<void> {
  const { settings } = services;
  const runner = new JobRunner(services, temporal);
  const callers = new Callers(settings.stateFolder);
  const warn = (error: unknown): void =>
    log?.({
      level: 'WARN',
      message: `Abandoned jobs cannot be run: ${messageOf(error)}`,
      timestampNanos: BigInt(Date.now()) * 1_000_000n,
    });
  while (!signal.aborted) {
    try {
      for await (const { workflowId, taskQueue } of temporal.client.workflow.list({
        query: "ExecutionStatus = 'Running'",
      })) {
        const hasOwnQueue = taskQueue === ownQueue(settings.temporal.taskQueue, workflowId);
        if (hasOwnQueue && !(await callers.isAwaited(workflowId))) runner.run(workflowId, taskQueue).catch(warn);
      }
    } catch (error) {
      warn(error);
    }
    await sleep(adoptionMilliseconds, undefined, { signal }).catch(() => {});
  }
  await runner.stop();
}
