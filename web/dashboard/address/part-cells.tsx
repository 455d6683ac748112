import type { Transfer } from '../../../src/client/types.js';
import { action, counted } from '../format.js';
import { hasReverted } from '../tokens/main-transfer.js';
import { Sum } from '../tokens/sum.js';
import { AddressLink } from '../ui/links.js';
import { partOf } from './part.js';
import type { ListedTx } from './queries.js';

/** Only what was really moved gets a sign. */
function Move({ transfer, sign }: { transfer: Transfer; sign: string }) {
  return (
    <span class="amount" data-sign={transfer.executed ? sign : undefined}>
      <Sum transfer={transfer} sign={transfer.executed ? sign : ''} />
    </span>
  );
}

/** Which way a transaction goes for the page's address, who is on the other side, and how much it moves. */
export function PartCells({ tx, address, isVoid }: { tx: ListedTx; address: string; isVoid: boolean }) {
  const { direction, other, paid, got, more } = partOf(address, tx);
  const call = tx.selector === null || tx.to === '0x' ? '0 ETH' : `call ${action(tx)}`;
  return (
    <>
      <td class="other">
        <span class="direction" data-tone={direction === 'In' && got?.executed ? 'good' : 'neutral'}>
          {direction}
        </span>{' '}
        <AddressLink address={other} />
      </td>
      <td class="number moves">
        <div
          class={isVoid && (paid || got) ? 'void' : undefined}
          title={isVoid ? 'This transaction paid nothing' : undefined}
        >
          {paid && <Move transfer={paid} sign="−" />}{' '}
          {got && <Move transfer={got} sign={direction === 'Self' ? '' : '+'} />}
          {!paid && !got && <span class="muted">{hasReverted(tx) ? 'nothing paid' : call}</span>}{' '}
          {more > 0 && <span class="note">and {counted(more, 'other')}</span>}
        </div>
      </td>
    </>
  );
}
