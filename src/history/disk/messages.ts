import type { Calls, Status } from '../calls.js';
import type { Outcome } from '../service.js';
import type { FileSettings } from './file-medium.js';
import type { Finding } from './survey.js';

export interface WorkerData {
  readonly settings: FileSettings;
  /** A `Brake`'s. */
  readonly memory: SharedArrayBuffer;
}

export interface ThreadCalls extends Calls {
  survey: [path: string, Finding];
  /** Names the file that `open` and `recover` will use. */
  use: [path: string, unknown];
  close: [null, unknown];
}

export type Request<Names extends keyof ThreadCalls = keyof ThreadCalls> = {
  [Name in Names]: { readonly id: number; readonly name: Name; readonly ask: ThreadCalls[Name][0] };
}[Names];

export type Reply<T> = { readonly id: number } & Outcome<T>;

export type News = { readonly status: Status } | { readonly notice: string };
