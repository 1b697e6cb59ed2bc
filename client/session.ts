import type { Services } from '../activities/services.js';
import { Engine, type Workspace } from '../engine/engine.js';
import { MillraceError, toMillraceError } from '../model/errors.js';
import { formatReference, parseReference } from '../model/names.js';
import type { Project, ProjectSection } from '../model/project.js';
import { Callers } from '../worker/callers.js';
import { JobRunner } from '../worker/job-runner.js';
import { preloadWorker } from '../worker/queue-worker.js';
import { type StandingWorker, startStandingWorker, type WorkerOptions } from '../worker/standing-worker.js';
import { openTemporal, type Temporal } from '../worker/temporal.js';

export interface SessionOptions {
  notify(message: string): void;
  /** Whether, on the embedded server, a job that nobody waits for runs in this process. */
  runInBackground: boolean;
  project?: Project;
}

/** What the handles of one store share. Temporal is reached only when a job needs it. */
export class Session {
  readonly callers: Callers;
  private connecting: Promise<{ temporal: Temporal; runner: JobRunner }> | undefined;
  private readonly workers: StandingWorker[] = [];
  private closed = false;

  constructor(
    readonly services: Services,
    readonly options: SessionOptions,
  ) {
    this.callers = new Callers(services.settings.stateFolder);
  }

  /** Runs `task` on this process's engine. */
  async work<Result>(
    task: (work: Workspace) => Promise<Result>,
    engine: Engine = this.services.engine,
  ): Promise<Result> {
    return await engine.work({ warn: this.options.notify }, task).catch((error: unknown) => {
      throw toMillraceError(error);
    });
  }

  /** For a task that waits on the caller's code, which may itself need the engine. */
  async workAside<Result>(task: (work: Workspace) => Promise<Result>): Promise<Result> {
    return await this.work(task, new Engine(this.services.settings.worker));
  }

  /** A bare name means the version in the project file, where it has one. */
  reference(section: ProjectSection, name: string, version?: number): string {
    const given = parseReference(name);
    const entries = this.options.project?.[section] ?? {};
    const inFile = Object.hasOwn(entries, given.name) ? Number(entries[given.name]?.version ?? 1) : undefined;
    return formatReference({ name: given.name, version: version ?? given.version ?? inFile });
  }

  /** @param toRunJobs loads the worker while the embedded server starts */
  async temporal(toRunJobs = false): Promise<Temporal> {
    return (await this.connect(toRunJobs ? () => preloadWorker(this.services) : undefined)).temporal;
  }

  /** Sees to it that a job on the embedded server gets run. Rejects only if it cannot be. */
  async run(workflowId: string, taskQueue: string): Promise<void> {
    const { temporal, runner } = await this.connect();
    if (temporal.embedded) await runner.run(workflowId, taskQueue);
  }

  /** Runs `start`, which starts a job on a queue of its own, while this process gets ready to run it. */
  async whileStarting<Result>(taskQueue: string, start: () => Promise<Result>): Promise<Result> {
    return await (await this.connect()).runner.whileStarting(taskQueue, start);
  }

  async startWorker(options: WorkerOptions): Promise<StandingWorker> {
    const worker = await startStandingWorker(this.services, await this.temporal(), options);
    this.workers.push(worker);
    return worker;
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    const connected = await this.connecting?.catch(() => undefined);
    await Promise.allSettled([connected?.runner.stop(), ...this.workers.map((worker) => worker.stop())]);
    await this.callers.leaveAll();
    await Promise.all([connected?.temporal.close(), this.services.connectors.close()]);
  }

  private async connect(onStart?: () => void): Promise<{ temporal: Temporal; runner: JobRunner }> {
    if (this.closed)
      throw new MillraceError('invalidArgument', 'The store is closed.', { remedy: 'Call connect() again.' });
    this.connecting ??= openTemporal(this.services.settings, { notify: this.options.notify, onStart }).then(
      (temporal) => ({
        temporal,
        runner: new JobRunner(this.services, temporal),
      }),
    );
    try {
      return await this.connecting;
    } catch (error) {
      this.connecting = undefined;
      throw error;
    }
  }
}
