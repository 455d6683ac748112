import { age } from '../format.js';
import { useRedraw } from '../use-redraw.js';

/** How long ago something happened, kept current. */
export function Age({ at }: { at: string | number }) {
  useRedraw(1000);
  const date = new Date(at);
  return (
    <time dateTime={date.toISOString()} title={date.toISOString()}>
      {age(date.getTime(), Date.now())}
    </time>
  );
}
