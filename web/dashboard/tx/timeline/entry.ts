import type { StoryTx } from '../story.js';

/** One step of the timeline, before it is drawn. */
export interface Entry {
  readonly title: string;
  readonly tone: string;
  readonly at?: string | null;
  /** It has not happened yet. */
  readonly ahead?: boolean;
  readonly text?: string;
  /** `lost` is for one that did not replace this transaction after all. */
  readonly rival?: { readonly hash: string; readonly known: StoryTx | null; readonly lost?: boolean };
}
