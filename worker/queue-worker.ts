import { existsSync } from 'node:fs';
import type { Services } from '../activities/services.js';
import { preloadUsualFormats } from '../connectors/formats/registry.js';
import { packageFile } from '../engine/package.js';
import { MillraceError } from '../model/errors.js';
import { streamQueue } from '../model/jobs.js';
import { loadWorkerSdk } from './runtime.js';
import { type Temporal, unreachable } from './temporal.js';

export interface QueueWorker {
  /** Settles when the worker has stopped, and rejects if it failed. */
  finished: Promise<void>;
  stop(): Promise<void>;
}

/** Begins to load what a worker will need. Whatever fails here fails again when it is needed. */
export function preloadWorker(services: Services): void {
  void Promise.allSettled([loadWorkerSdk(), import('../activities/index.js')]).then(() => {
    services.engine.warmUp();
    preloadUsualFormats();
  });
}

/**
 * Runs the workflows and activities of one task queue.
 * @param graceMilliseconds how long running steps may go on after `stop`, before they are left to another worker
 */
export async function startQueueWorker(
  services: Services,
  temporal: Temporal,
  taskQueue: string,
  graceMilliseconds = 0,
): Promise<QueueWorker> {
  const [{ NativeConnection, Worker }, { createActivities }] = await Promise.all([
    loadWorkerSdk(),
    import('../activities/index.js'),
  ]);
  const { address } = temporal;
  const connection = await NativeConnection.connect(temporal.options).catch((error: unknown) => {
    throw unreachable(address, error);
  });
  try {
    const shared = {
      connection,
      namespace: services.settings.temporal.namespace,
      activities: createActivities(services),
      // Progress and cancellation travel with heartbeats.
      maxHeartbeatThrottleInterval: 500,
    };
    const workers = [
      await Worker.create({
        ...shared,
        taskQueue,
        workflowBundle: { codePath: workflowBundlePath() },
        // A step that waited here for a thread could have run on another worker.
        maxConcurrentActivityTaskExecutions: services.engine.threads + 1,
        stickyQueueScheduleToStartTimeout: '1s',
        maxCachedWorkflows: 200,
        shutdownGraceTime: graceMilliseconds,
      }),
    ];
    // A stream commits what it holds as soon as it is told to stop, and so needs no grace.
    if (streamQueue(taskQueue) !== taskQueue)
      workers.push(await Worker.create({ ...shared, taskQueue: streamQueue(taskQueue) }));
    const shutDown = (): void => {
      for (const worker of workers) if (worker.getState() === 'RUNNING') worker.shutdown();
    };
    const runs = workers.map((worker) => worker.run().finally(shutDown));
    const finished = Promise.allSettled(runs).then(async () => {
      await connection.close();
      await Promise.all(runs);
    });
    return {
      finished,
      stop: async () => {
        shutDown();
        await finished;
      },
    };
  } catch (error) {
    await connection.close();
    throw error;
  }
}

export function workflowBundlePath(): string {
  const path = packageFile('dist/workflow-bundle.js');
  if (existsSync(path)) return path;
  throw new MillraceError('missingDependency', 'The workflow bundle is missing.', {
    remedy: 'Run `npm run build` in the millrace package.',
  });
}
