import { isSameTransfer, type Transfer, type Tx, transfersInLogs, valueTransfersOf } from '../../tx/index.js';
import { unreadable } from './endpoint-errors.js';
import { SIMULATE } from './reply.js';
import { tooLarge } from './unanswerable.js';

/** With `traceTransfers`, each movement of ether is given as an ERC-20 `Transfer` of this address. */
export const ETHER = '0xeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeee';

export function readTransfers(logs: readonly unknown[], limit: number): readonly Transfer[] {
  const transfers = transfersInLogs(logs);
  if (transfers === null) throw unreadable(SIMULATE);
  // Part of the list would pass for all that it moves.
  if (transfers.length > limit) throw tooLarge(`it makes ${transfers.length} transfers, and the limit is ${limit}`);
  return transfers;
}

export const looksLikeEther = ({ token }: Transfer): boolean => token === ETHER;

/** What a transaction moves, in order. `ofContract` are those of `traced` that a contract at `ETHER` really logs. */
export function withEther(tx: Tx, traced: readonly Transfer[], ofContract: readonly Transfer[]): Transfer[] {
  // With EIP-7708 the chain logs ether itself, and tracing would tell of it twice.
  const isEtherLogged = traced.some(({ standard }) => standard === 'NATIVE');
  let matched = 0;
  const transfers = traced.flatMap((one): Transfer[] => {
    if (!looksLikeEther(one)) return [one];
    const next = ofContract[matched];
    if (next !== undefined && isSameTransfer(one, next)) {
      matched++;
      return [one];
    }
    return isEtherLogged ? [] : [{ ...one, standard: 'NATIVE', token: null }];
  });
  return [
    ...valueTransfersOf(tx).filter((value) => !transfers.some((one) => isSameTransfer(one, value))),
    ...transfers,
  ];
}
