import { setTimeout as sleep } from 'node:timers/promises';
import type { WorkflowHandle } from '@temporalio/client';
import { hasKind } from '../../model/errors.js';
import { countPollers, type Temporal } from '../../worker/temporal.js';
import type { Session } from '../session.js';
import { explainJobError, JobError } from './failures.js';
import { type JobStatus, type JobSummary, type Progress, pendingOf, progressOf, summarise } from './status.js';

export interface WaitOptions {
  /** Called while the job runs: a few times a second at first, and every two seconds in a long job. */
  onProgress?: (progress: Progress) => void;
}

const progressMilliseconds = { least: 400, most: 2000 };
const patienceMilliseconds = 5000;

/** A job is a Temporal workflow; `id` is its workflow id. */
export class Job<Result = unknown> {
  /** Its page in the Temporal UI, where that is known. */
  readonly url: string | undefined;
  private unattended = false;
  private ended: { result: Result } | undefined;

  /** @internal */
  constructor(
    private readonly session: Session,
    private readonly temporal: Temporal,
    readonly id: string,
    private readonly taskQueue: string,
  ) {
    const { namespace } = session.services.settings.temporal;
    this.url =
      temporal.uiUrl &&
      `${temporal.uiUrl.replace(/\/$/, '')}/namespaces/${encodeURIComponent(namespace)}/workflows/${encodeURIComponent(id)}`;
  }

  /** Waits for the job. On the embedded server, runs it here if nothing else does. */
  async result({ onProgress }: WaitOptions = {}): Promise<Result> {
    if (this.ended) return this.ended.result;
    const { session, id } = this;
    const waiting = new AbortController();
    if (onProgress) this.watch(onProgress, waiting.signal).catch(ignore);
    const patience = setInterval(() => this.noticeIfUnattended().catch(ignore), patienceMilliseconds);
    try {
      const ended = this.call((handle) => handle.result() as Promise<Result>);
      const result = await Promise.race([ended, this.run().then(() => ended), this.temporal.lost]);
      await session.callers.forget(id);
      this.ended = { result };
      return result;
    } catch (error) {
      if (error instanceof JobError) await session.callers.forget(id);
      throw error;
    } finally {
      waiting.abort();
      clearInterval(patience);
    }
  }

  async describe(): Promise<JobSummary> {
    return summarise(await this.call((handle) => handle.describe()));
  }

  async status(): Promise<JobStatus> {
    return (await this.describe()).status;
  }

  async progress(): Promise<Progress> {
    return progressOf(await this.call((handle) => handle.describe()));
  }

  /** @internal */
  async pending<Heartbeat>(): Promise<{ heartbeat?: Heartbeat; retrying?: string }> {
    const { heartbeats, retrying } = pendingOf<Heartbeat>(await this.call((handle) => handle.describe()));
    return { heartbeat: heartbeats[0], retrying };
  }

  /** @internal */
  async signal(name: string): Promise<void> {
    await this.call((handle) => handle.signal(name));
  }

  /** Asks the job to stop and remove what it wrote. `result()` rejects, with the kind `cancelled`, once it has. */
  async cancel(): Promise<void> {
    await this.call((handle) => handle.cancel()).catch((error: unknown) => {
      if (!hasKind(error, 'notFound')) throw error;
    });
    // The same command must not take over a job that is about to be cancelled.
    await this.session.callers.forget(this.id);
  }

  /** Whether a worker, other than one that waiting would start in this process, is there to run the job. */
  async hasWorker(): Promise<boolean> {
    const { temporal, session } = this;
    return (
      (await temporal.embedded?.hasWorker(session.services.settings.temporal.taskQueue)) ??
      (await countPollers(temporal, this.taskQueue)) > 0
    );
  }

  private async run(): Promise<void> {
    if (!this.temporal.embedded || (await this.status()) !== 'running') return;
    await this.session.callers.claim(this.id);
    await this.session.run(this.id, this.taskQueue);
  }

  /** Each look has the server describe every pending step, so they get rarer as the job gets older. */
  private async watch(onProgress: (progress: Progress) => void, signal: AbortSignal): Promise<void> {
    const { least, most } = progressMilliseconds;
    for (const began = Date.now(); ; ) {
      await sleep(Math.min(most, Math.max(least, (Date.now() - began) / 5)), undefined, { signal });
      this.progress().then((progress) => signal.aborted || onProgress(progress), ignore);
    }
  }

  private async noticeIfUnattended(): Promise<void> {
    const before = this.unattended;
    this.unattended = !this.temporal.embedded && !(await this.hasWorker());
    if (before || !this.unattended) return;
    this.session.options.notify(
      `No worker is polling the task queue "${this.taskQueue}", so the job waits. Start one with \`millrace worker\`.`,
    );
  }

  private async call<Value>(request: (handle: WorkflowHandle) => Promise<Value>): Promise<Value> {
    try {
      return await request(this.temporal.client.workflow.getHandle(this.id));
    } catch (error) {
      throw explainJobError(error, this.id);
    }
  }
}

/** A look at a running job that fails must not end the wait for its result. */
function ignore(): void {}
