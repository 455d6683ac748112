import { keptState } from '../kept-state.js';

export interface Walk {
  /** The `next` of each page before the one that is shown. */
  readonly cursors: readonly string[];
  readonly turnTo: (cursors: readonly string[]) => void;
}

/** Makes a hook for the reader's place in a list: a choice, such as its order, and a page. Back returns to both. */
export function keptPlace<Choice>(first: Choice) {
  const useKept = keptState<{ chosen: Choice; cursors: readonly string[] }>({ chosen: first, cursors: [] });

  return function usePlace(list: string) {
    const [{ chosen, cursors }, keep] = useKept(list);
    const walk: Walk = { cursors, turnTo: (next) => keep({ chosen, cursors: next }) };
    return { chosen, walk, choose: (next: Choice) => keep({ chosen: next, cursors: [] }) };
  };
}
