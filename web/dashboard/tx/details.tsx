import type { ComponentChildren } from 'preact';
import type { MemPoolTx } from '../api.js';
import { action, count, counted, ether, gwei } from '../format.js';
import { AddressLink } from '../ui/links.js';
import { isWaiting } from './story.js';

const TYPES = ['legacy', 'access list', 'dynamic fee', 'blob', 'set code'];

/** `wei` gives the exact amount behind a rounded one. */
function Fact({ name, wei, children }: { name: string; wei?: string; children: ComponentChildren }) {
  return (
    <div>
      <dt>{name}</dt>
      <dd title={wei && `${count(wei)} wei`}>{children}</dd>
    </div>
  );
}

function Fee({ name, wei }: { name: string; wei: string }) {
  return (
    <Fact name={name} wei={wei}>
      {gwei(wei)}
    </Fact>
  );
}

export function Details({ tx }: { tx: MemPoolTx }) {
  const { gasUsed, effectiveGasPrice } = tx.inclusion ?? {};
  // Look-alike addresses share their ends, so the recipient of a token payment is given in full too.
  const [only, ...others] = tx.transfers ?? [];
  const payee = only?.token === tx.to && others.length === 0 ? only.to : null;
  return (
    <dl class="facts">
      <Fact name="From">
        <AddressLink address={tx.from} full />
      </Fact>
      <Fact name={tx.selector === null || tx.to === '0x' ? 'To' : 'Calls'}>
        <AddressLink address={tx.to} full />
      </Fact>
      {payee && (
        <Fact name="Recipient">
          <AddressLink address={payee} full />
        </Fact>
      )}
      <Fact name="Nonce">{count(tx.nonce)}</Fact>
      <Fact name="Action">{action(tx)}</Fact>
      <Fact name="Ether sent" wei={tx.value}>
        {ether(tx.value)}
      </Fact>
      <Fee name="Fee cap" wei={tx.maxFeePerGas} />
      <Fee name="Max tip" wei={tx.maxPriorityFeePerGas} />
      {isWaiting(tx) && <Fee name="Effective tip" wei={tx.effectiveTip} />}
      <Fact name="Gas limit">{count(tx.gas)}</Fact>
      {gasUsed && <Fact name="Gas used">{count(gasUsed)}</Fact>}
      {effectiveGasPrice && <Fee name="Gas price paid" wei={effectiveGasPrice} />}
      <Fact name="Type">
        {tx.type} <span class="muted">{TYPES[tx.type]}</span>
      </Fact>
      {tx.input !== '0x' && (
        <Fact name="Input">
          <details>
            <summary>{counted(tx.input.length / 2 - 1, 'byte')}</summary>
            <p class="hex input">{tx.input}</p>
          </details>
        </Fact>
      )}
    </dl>
  );
}
