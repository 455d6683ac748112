import type { Source } from '../../api.js';
import { count } from '../../format.js';
import { TxLink } from '../../ui/links.js';
import { NotMined, StatusBadge } from '../status-badge.js';
import type { Story } from '../story.js';
import { entriesOf } from './entries.js';
import type { Entry } from './entry.js';
import { FirstSeen } from './first-seen.js';
import { Step } from './step.js';

function Rival({ hash, known, lost }: NonNullable<Entry['rival']>) {
  return (
    <p class="rival">
      <TxLink hash={hash} />
      {known && (lost ? <NotMined /> : <StatusBadge tx={known} />)}
      {known?.inclusion && `in block ${count(known.inclusion.blockNumber)}`}
    </p>
  );
}

export function Timeline({ story, sources }: { story: Story; sources: Source[] }) {
  return (
    <ol class="timeline">
      <FirstSeen tx={story.tx} sources={sources} />
      {entriesOf(story).map(({ text, rival, ...step }, index) => (
        <Step key={index} {...step}>
          {text && <p>{text}</p>}
          {rival && <Rival {...rival} />}
        </Step>
      ))}
    </ol>
  );
}
