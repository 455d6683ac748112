import { shortHex } from '../format.js';
import { addressLink, txLink } from '../route.js';

export function TxLink({ hash }: { hash: string }) {
  return (
    <a class="hex" href={txLink(hash)} title={hash}>
      {shortHex(hash)}
    </a>
  );
}

export function AddressLink({ address, full = false }: { address: string; full?: boolean }) {
  if (address === '0x') return <span class="muted">new contract</span>;
  return (
    <a class={full ? 'hex' : 'hex quiet'} href={addressLink(address)} title={address}>
      {full ? address : shortHex(address)}
    </a>
  );
}
