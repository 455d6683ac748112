import type { Approval } from '../tokens/asked.js';
import { Sum } from '../tokens/sum.js';
import { AddressLink } from '../ui/links.js';

/** It is read from the input, so it tells only what was asked for, even once that is mined. */
export function Allowance({ approval: { allowance, isUnlimited } }: { approval: Approval }) {
  return (
    <div class="moved" data-progress="asked">
      <h3>Asks to allow</h3>
      <ul class="transfers">
        <li>
          {isUnlimited && allowance.token ? (
            <span class="sum">
              Any amount of token <AddressLink address={allowance.token} />
            </span>
          ) : (
            <Sum transfer={allowance} exact />
          )}{' '}
          <span class="sides">
            to be taken from <AddressLink address={allowance.from} /> by <AddressLink address={allowance.to} />
          </span>
        </li>
      </ul>
    </div>
  );
}
