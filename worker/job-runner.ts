import { setTimeout as sleep } from 'node:timers/promises';
import type { Services } from '../activities/services.js';
import { type QueueWorker, startQueueWorker } from './queue-worker.js';
import type { Temporal } from './temporal.js';

const checkMilliseconds = 1000;

/** Runs single jobs inside this process, each until it ends. */
export class JobRunner {
  private readonly running = new Map<string, Promise<void>>();
  private readonly early = new Map<string, Promise<QueueWorker>>();
  private readonly stopping = new AbortController();

  constructor(
    private readonly services: Services,
    private readonly temporal: Temporal,
  ) {}

  /** Runs `start` while the worker for a job's own queue is made, which takes longer. `run` must follow if it succeeds. */
  async whileStarting<Result>(taskQueue: string, start: () => Promise<Result>): Promise<Result> {
    if (!this.early.has(taskQueue))
      this.early.set(taskQueue, startQueueWorker(this.services, this.temporal, taskQueue));
    // `run` reports it.
    this.early.get(taskQueue)?.catch(() => {});
    try {
      return await start();
    } catch (error) {
      await this.dismiss(taskQueue);
      throw error;
    }
  }

  /** Settles when the job has ended or the runner was stopped. Rejects only if the job cannot be run. */
  run(workflowId: string, taskQueue: string): Promise<void> {
    const run =
      this.running.get(workflowId) ?? this.serve(workflowId, taskQueue).finally(() => this.running.delete(workflowId));
    this.running.set(workflowId, run);
    return run;
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await Promise.allSettled([...this.running.values(), ...[...this.early.keys()].map((queue) => this.dismiss(queue))]);
  }

  private takeEarly(taskQueue: string): Promise<QueueWorker> | undefined {
    const worker = this.early.get(taskQueue);
    this.early.delete(taskQueue);
    return worker;
  }

  private async dismiss(taskQueue: string): Promise<void> {
    await this.takeEarly(taskQueue)
      ?.then((worker) => worker.stop())
      .catch(() => {});
  }

  private async serve(workflowId: string, taskQueue: string): Promise<void> {
    const over = new AbortController();
    const signal = AbortSignal.any([over.signal, this.stopping.signal]);
    const { client, embedded } = this.temporal;
    const ended = client
      .withAbortSignal(signal, () => client.workflow.getHandle(workflowId).result())
      .then(
        () => over.abort(),
        () => over.abort(),
      );
    try {
      // A job on the shared queue is the standing worker's, unless that worker has gone.
      while (!signal.aborted && (await embedded?.hasWorker(taskQueue))) {
        await Promise.race([ended, sleep(checkMilliseconds, undefined, { ref: false })]);
      }
      if (signal.aborted) return;
      const worker = await (this.takeEarly(taskQueue) ?? startQueueWorker(this.services, this.temporal, taskQueue));
      await Promise.race([ended, worker.finished]);
      await worker.stop();
    } finally {
      over.abort();
      await this.dismiss(taskQueue);
    }
  }
}
