export { z } from 'zod';
export type { Connector, ConnectorContext, ConnectorType, SparkAccess } from '../connectors/connector.js';
export { type CredentialProvider, registerCredentialProvider } from '../connectors/credentials/providers.js';
export { fileConnector, fileRoles } from '../connectors/files/connector.js';
export type { HttpHooks } from '../connectors/http/hooks.js';
export type { ConnectorInput, ConnectorTypeName, SinkInput, SourceInput } from '../connectors/registry.js';
export type { LateRejects, Part, Sink, Write } from '../connectors/sink.js';
export type { Description, ReadPlan, ReadRequest, Source, SourceContext } from '../connectors/source.js';
export type { Store } from '../connectors/stores/store.js';
export type { Stream as MessageStream } from '../connectors/streams/stream.js';
export type { Workspace } from '../engine/engine.js';
export { identifier, literal, parquetRelation } from '../engine/sql.js';
export type { Column } from '../model/columns.js';
export type { ConnectorDefinition } from '../model/connector.js';
export type { CopyDefinition, CopyInput, CopyResult } from '../model/copy.js';
export { type ErrorKind, MillraceError } from '../model/errors.js';
export type { FeatureGroupDefinition } from '../model/feature-group.js';
export {
  defaultTaskQueue,
  type JobKind,
  searchAttributeNames,
  workflowNames,
} from '../model/jobs.js';
export type { Settings } from '../model/settings.js';
export { type StreamInput, type StreamResult, stopSignalName } from '../model/stream.js';
export type { SyncInput, SyncResult } from '../model/sync.js';
export { saveModeSchema } from '../model/target.js';
export { strict } from '../model/validate.js';
export type { StandingWorker, WorkerOptions } from '../worker/standing-worker.js';
export { type ConnectOptions, connect } from './connect.js';
export { Copy } from './copy.js';
export * from './datasets/index.js';
export type { Diagnosis } from './doctor.js';
export type { SyncedCopy, SyncOptions } from './feature-group.js';
export { FeatureGroup, type GroupReadOptions } from './feature-group.js';
export { FeatureStore } from './feature-store.js';
export type { CreateCopyInput, CreateFeatureGroupInput, CreateFeatureViewInput, ProjectInput } from './inputs.js';
export { JobError } from './jobs/failures.js';
export { Job, type WaitOptions } from './jobs/job.js';
export type { Started } from './jobs/run-job.js';
export type { StartOptions } from './jobs/start.js';
export type { JobStatus, JobSummary, Progress } from './jobs/status.js';
export type { Change } from './project/apply.js';
export type { FollowOptions } from './read-stream.js';
export { type Preview, Rows } from './rows.js';
export { type ScheduleSummary, Schedules } from './schedules/schedules.js';
export { asPropertiesFile, combineForSpark, type SparkSettings } from './spark.js';
export { type ReadOptions, StorageConnector } from './storage-connector.js';
export { Stream, type StreamStatus } from './stream.js';
