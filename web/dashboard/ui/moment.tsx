import { dateAndTime } from '../format.js';
import { Age } from './age.js';

/** A time that may be days ago, with its age. */
export function Moment({ at }: { at: string }) {
  return (
    <>
      {dateAndTime(at)} · <Age at={at} />
    </>
  );
}
