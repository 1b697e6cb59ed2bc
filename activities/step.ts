import { ApplicationFailure, CancelledFailure, Context } from '@temporalio/activity';
import type { WorkOptions, Workspace } from '../engine/engine.js';
import { ScratchIsFull } from '../engine/scratch-guard.js';
import { hasKind, type MillraceError, toMillraceError } from '../model/errors.js';
import type { StepProgress } from '../model/jobs.js';
import type { Services } from './services.js';

/** What an activity works with. */
export interface Step extends Services {
  signal: AbortSignal;
  /** What its workspaces have warned of. */
  warnings: string[];
  /** Runs `task` on this worker's engine, and reports its progress. */
  work<Result>(options: StepWork, task: (work: Workspace) => Promise<Result>): Promise<Result>;
  /** Makes every later heartbeat carry what `look` gives. */
  report(look: () => object): void;
  /** Counts files that the step has stored, for the worker's metrics. */
  count(files: readonly { rows: number; size: number }[]): void;
  /** Lifts the limit on attempts while a system is down. */
  waitOutOutages(): void;
}

interface StepWork extends Pick<WorkOptions, 'peers' | 'sweeps'> {
  /** About how many rows it handles. */
  rows?: number;
}

const heartbeatMilliseconds = 500;
// About two minutes of waiting for a system that is down.
const attemptsWhileUnavailable = 10;
const attemptsOnUnknownErrors = 3;

/** Makes an activity of `body`: it heartbeats, notices cancellation, and is retried only where that can help. */
export function activity<Input, Result>(
  services: Services,
  body: (step: Step, input: Input) => Promise<Result>,
): (input: Input) => Promise<Result> {
  return async (input) => {
    const context = Context.current();
    const signal = context.cancellationSignal;
    const warnings: string[] = [];
    // Until this attempt knows better, what the last one reported must not be wiped out.
    let progress = (): object => context.info.heartbeatDetails ?? { fraction: 0, rows: 0 };
    let patient = false;
    let isCrowded = false;
    const report: Step['report'] = (look) => {
      progress = look;
    };
    const waitOutOutages = (): void => {
      patient = true;
    };
    const work: Step['work'] = async ({ rows = 0, peers = 1, sweeps }, task) => {
      const warn = (message: string): void => void warnings.push(message);
      const reporting = async (workspace: Workspace): ReturnType<typeof task> => {
        progress = (): StepProgress => ({
          fraction: workspace.db.progress(),
          rows: Math.round(workspace.db.progress() * rows),
        });
        try {
          return await task(workspace);
        } finally {
          const last = progress();
          progress = () => last;
        }
      };
      try {
        return await services.engine.work({ peers: isCrowded ? 1 : peers, sweeps, signal, warn }, reporting);
      } catch (error) {
        isCrowded ||= error instanceof ScratchIsFull && peers > 1;
        throw error;
      }
    };
    const { activityType } = context.info;
    const count: Step['count'] = (files) => {
      for (const { rows, size } of files) services.meter.emit('moved', { activity: activityType, rows, bytes: size });
    };
    const began = Date.now();
    const beating = setInterval(() => context.heartbeat(progress()), heartbeatMilliseconds);
    try {
      const step = { ...services, signal, warnings, work, report, count, waitOutOutages };
      const result = await body(step, input).catch((error: unknown) => {
        if (!isCrowded || !hasKind(error, 'outOfResources')) throw error;
        // Alone, it has all the scratch space, and spills less.
        warnings.length = 0;
        return body(step, input);
      });
      context.log.info('Step finished', { durationMs: Date.now() - began });
      return result;
    } catch (thrown) {
      if (signal.aborted) throw new CancelledFailure('Cancelled.');
      const error = toMillraceError(thrown);
      services.meter.emit('failed', { activity: activityType, kind: error.kind });
      throw toFailure(error, context.info.attempt, patient);
    } finally {
      clearInterval(beating);
    }
  };
}

function toFailure(error: MillraceError, attempt: number, patient: boolean): ApplicationFailure {
  const attempts = error.retryable ? attemptsWhileUnavailable : error.kind === 'internal' ? attemptsOnUnknownErrors : 1;
  const failure = ApplicationFailure.create({
    type: error.kind,
    message: error.message,
    details: [{ problem: error.problem, subject: error.subject, remedy: error.remedy }],
    nonRetryable: attempt >= attempts && !(patient && error.retryable),
    nextRetryDelay: Math.min(500 * 2 ** (attempt - 1), patient ? 5000 : 30_000),
  });
  // The stack of this function would only hide the message in the Temporal UI.
  failure.stack = '';
  return failure;
}
