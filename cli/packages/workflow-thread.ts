import { runWorkflowThread } from './bundled.js';

runWorkflowThread();
