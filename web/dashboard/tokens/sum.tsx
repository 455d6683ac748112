import './tokens.css';
import type { Transfer } from '../../../src/client/types.js';
import { ether, shortHex } from '../format.js';
import { addressLink } from '../route.js';
import { exactAmount, quantityOf } from './quantity.js';
import { useToken } from './use-token.js';

const ETHER_DECIMALS = 18;

interface SumProps {
  transfer: Transfer;
  /** Gives every digit, where a table would round. */
  exact?: boolean;
  sign?: string;
}

function TokenSum({ transfer, exact, sign, contract }: SumProps & { contract: string }) {
  const token = useToken(contract);
  const quantity = token && quantityOf(transfer, token.decimals);
  return (
    <span class="sum">
      <span class="named">
        <span title={quantity?.exact}>
          {sign}
          {quantity?.[exact ? 'exact' : 'short'] ?? '…'}
        </span>{' '}
        {token?.symbol && (
          <bdi class="symbol" title={`The contract calls itself ${token.symbol}`}>
            {token.symbol}
          </bdi>
        )}
      </span>{' '}
      <a class="contract" href={addressLink(contract)} title={`Token contract ${contract}`}>
        {shortHex(contract)}
      </a>
    </span>
  );
}

/** How much of what. Any contract can take any symbol, so a token never appears without its address. */
export function Sum({ transfer, exact = false, sign }: SumProps) {
  if (transfer.token !== null)
    return <TokenSum transfer={transfer} exact={exact} sign={sign} contract={transfer.token} />;
  const whole = `${exactAmount(transfer.amount, ETHER_DECIMALS)} ETH`;
  // A queued transaction can offer more ether than there is.
  const short =
    transfer.amount.length > ETHER_DECIMALS + 7
      ? `${quantityOf(transfer, ETHER_DECIMALS).short} ETH`
      : ether(transfer.amount);
  return (
    <span class="sum" title={whole}>
      {sign}
      {exact && short.endsWith('ETH') ? whole : short}
    </span>
  );
}
