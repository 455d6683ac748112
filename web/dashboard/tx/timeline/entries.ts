import { turnOf } from '../rivalry.js';
import type { Story } from '../story.js';
import { endEntries } from './end-entries.js';
import type { Entry } from './entry.js';
import { pastEntries } from './past-entries.js';
import { knownRival, rivalEntry } from './rival-entries.js';

/** A transaction that keeps coming and going can have thousands. */
const MAX_PAST = 20;

/** All that follows its first sighting. Each rival is told once, on the side of its waits on which it came. */
export function entriesOf(story: Story): Entry[] {
  const { tx, successor } = story;
  const past = pastEntries(story).slice(-MAX_PAST);
  const untold = [...new Set([tx.replaces, tx.replacedBy, successor?.hash])].flatMap((hash) =>
    hash && !past.some(({ rival }) => rival?.hash === hash) ? hash : [],
  );
  const isEarlier = (hash: string) => {
    const known = knownRival(story, hash);
    return known ? turnOf(known, tx) === 'earlier' : hash === tx.replaces;
  };
  const tell = (hash: string) => rivalEntry(story, hash);
  return [
    ...untold.filter(isEarlier).map(tell),
    ...past,
    ...untold.filter((hash) => !isEarlier(hash)).map(tell),
    ...endEntries(story),
  ];
}
