import { useState } from 'preact/hooks';

/** Values of one kind. The oldest is let go. */
const MAX_KEPT = 50;

/** Names the present entry of the browser's history, so that Back can be told from a new link to the same page. */
function visitId(): string {
  const state: unknown = history.state;
  return typeof state === 'string' ? state : String(Math.random());
}

/** Makes a hook like `useState`, whose value is still there after Back or Forward. Each `name` has its own. */
export function keptState<T>(initial: T) {
  const kept = new Map<string, T>();

  return function useKept(name: string): [T, (value: T) => void] {
    const [visit] = useState(visitId);
    const key = `${visit} ${name}`;
    const [latest, setLatest] = useState<{ key: string; value: T }>();

    function keep(value: T) {
      history.replaceState(visit, '');
      kept.delete(key);
      kept.set(key, value);
      const [oldest] = kept.keys();
      if (oldest !== undefined && kept.size > MAX_KEPT) kept.delete(oldest);
      setLatest({ key, value });
    }
    return [latest?.key === key ? latest.value : (kept.get(key) ?? initial), keep];
  };
}
