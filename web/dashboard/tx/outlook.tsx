import type { Api } from '../api.js';
import { TxLink } from '../ui/links.js';
import { NextBlock } from './next-block.js';
import { nameOf } from './rivalry.js';
import { Simulation } from './simulation.js';
import { type Head, isWaiting, type Story } from './story.js';

/** The advice is for whichever transaction leads, since a customer often has only the first hash. */
export function Outlook({ api, story: { tx, successor }, head }: { api: Api; story: Story; head: Head | null }) {
  const leader = successor ?? tx;
  if (!isWaiting(leader) || leader.replacedBy !== null) return null;
  return (
    <>
      {successor && (
        <p class="muted">
          The next two cards are about <TxLink hash={successor.hash} />, {nameOf(successor, tx)}, which is now first in
          line for this nonce.
        </p>
      )}
      <div class="story outlooks">
        <Simulation api={api} tx={leader} head={head} />
        <NextBlock api={api} tx={leader} />
      </div>
    </>
  );
}
