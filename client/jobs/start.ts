import type { SearchAttributePair } from '@temporalio/common';
import { digest } from '../../engine/digest.js';
import { hasKind, messageOf } from '../../model/errors.js';
import { type JobKind, ownQueue, searchAttributeNames, workflowNames } from '../../model/jobs.js';
import { statusOf, type Temporal } from '../../worker/temporal.js';
import type { Session } from '../session.js';
import { explainJobError } from './failures.js';
import { Job, type WaitOptions } from './job.js';

/** What everything that starts a job takes. */
export interface StartOptions extends WaitOptions {
  /** @default true */
  wait?: boolean;
  /** Start afresh even if an interrupted job with the same definitions and arguments could be continued. */
  new?: boolean;
}

export interface JobRequest<Input> {
  kind: JobKind;
  /** The view, group or copy. */
  name: string;
  /** The job's definitions and arguments. An abandoned job is continued only where they are equal. */
  identity: unknown;
  /** Its workflow id is fixed: if it is running already, it is joined. */
  single?: boolean;
  /** Called only if a job is really started. `summary` and `details` (Markdown) appear in the Temporal UI. */
  prepare(): Promise<{ workflowId: string; input: Input; summary: string; details?: string }>;
}

export interface StartedJob<Input, Result> {
  job: Job<Result>;
  input: Input;
  resumed: boolean;
}

export async function startJob<Input, Result>(
  session: Session,
  request: JobRequest<Input>,
  options: StartOptions,
): Promise<StartedJob<Input, Result>> {
  const { home, temporal: settings } = session.services.settings;
  const waits = options.wait !== false;
  const runsHere = !settings.address && (waits || session.options.runInBackground);
  const temporal = await session.temporal(runsHere);
  const fingerprint = digest([request.kind, home, settings.taskQueue, request.identity]);
  const resumed = waits && !options.new ? await resume<Input, Result>(session, temporal, fingerprint) : undefined;
  if (resumed) return resumed;

  const { workflowId, input, summary, details } = await request.prepare();
  const shared = !temporal.embedded || (await temporal.embedded.hasWorker(settings.taskQueue));
  const taskQueue = shared ? settings.taskQueue : ownQueue(settings.taskQueue, workflowId);
  // A job that was sent off to a worker is not an interrupted one, so it is never taken over.
  if (waits || !shared) await session.callers.claim(workflowId, fingerprint);
  const workflow = {
    workflowId,
    taskQueue,
    args: [input],
    // Also how long a job stalls when its worker is killed while deciding the next step.
    workflowTaskTimeout: 8000,
    memo: { name: request.name, input },
    staticSummary: summary.slice(0, 150),
    staticDetails: details?.slice(0, 6000),
  };
  const start = (): Promise<unknown> =>
    withSearchAttributes(request, (typedSearchAttributes) =>
      temporal.client.workflow.start(workflowNames[request.kind], { ...workflow, typedSearchAttributes }),
    );
  // Nobody else knows the queue of a job whose id is new.
  const running = await (runsHere && !shared && !request.single
    ? session.whileStarting(taskQueue, start)
    : start()
  ).then(
    () => undefined,
    (error: unknown) => {
      const taken = error instanceof Error && error.name === 'WorkflowExecutionAlreadyStartedError';
      if (!taken || !request.single) throw explainJobError(error, workflowId);
      return temporal.client.workflow.getHandle(workflowId).describe();
    },
  );
  const queue = running?.taskQueue ?? taskQueue;
  if (runsHere)
    session.run(workflowId, queue).catch((error: unknown) => waits || session.options.notify(messageOf(error)));
  return { job: new Job(session, temporal, workflowId, queue), input, resumed: running !== undefined };
}

async function resume<Input, Result>(
  session: Session,
  temporal: Temporal,
  fingerprint: string,
): Promise<StartedJob<Input, Result> | undefined> {
  for (const workflowId of await session.callers.abandoned(fingerprint)) {
    const found = await temporal.client.workflow
      .getHandle(workflowId)
      .describe()
      .catch((error: unknown) => {
        const explained = explainJobError(error, workflowId);
        if (!hasKind(explained, 'notFound')) throw explained;
      });
    if (found?.status.name !== 'RUNNING' || found.raw.workflowExtendedInfo?.cancelRequested) {
      await session.callers.forget(workflowId);
    } else if (await session.callers.claim(workflowId)) {
      session.options.notify(`Resuming the interrupted job ${workflowId}. Use --new to start afresh instead.`);
      return {
        job: new Job(session, temporal, workflowId, found.taskQueue),
        input: found.memo?.input as Input,
        resumed: true,
      };
    }
  }
  return undefined;
}

/** Sends a request with our search attributes, and again without them if the namespace has not registered them. */
export async function withSearchAttributes<Result>(
  { kind, name }: { kind: JobKind; name: string },
  send: (attributes?: SearchAttributePair[]) => Promise<Result>,
): Promise<Result> {
  try {
    return await send([
      { key: { name: searchAttributeNames.kind, type: 'KEYWORD' }, value: kind },
      { key: { name: searchAttributeNames.name, type: 'KEYWORD' }, value: name },
    ]);
  } catch (error) {
    if (!/search attribute/i.test(statusOf(error)?.message ?? messageOf(error))) throw error;
    return await send();
  }
}
