import type { FeeLevel, Fees } from '../../fees/index.js';
import type { View } from '../../pool/index.js';
import { type Catalogue, PREFIX, type Reading } from './catalogue.js';

/** While the node is not `isCurrent`, its head may be days old, and so its prices are left out. */
export function addFeeMetrics(
  catalogue: Catalogue,
  view: View,
  fees: Pick<Fees, 'estimate'>,
  isCurrent: () => boolean,
): void {
  const head = () => (isCurrent() ? view.head : null);
  catalogue.add(`${PREFIX}base_fee_wei`, "The latest block's base fee.", () => head()?.baseFee);
  catalogue.add(`${PREFIX}next_base_fee_wei`, "The next block's base fee.", () => head()?.nextBaseFee);
  catalogue.add(`${PREFIX}next_blob_base_fee_wei`, "The next block's blob base fee.", () => head()?.nextBlobBaseFee);
  catalogue.add(`${PREFIX}head_gas_used_ratio`, "The share of the latest block's gas limit that it used.", () => {
    const block = head();
    return block?.gasLimit ? block.gasUsed / block.gasLimit : null;
  });

  const addByLevel = (name: string, help: string, read: (level: FeeLevel) => Reading) =>
    catalogue.addBy('confidence', `${PREFIX}fee_advice_${name}`, help, () =>
      Object.fromEntries(fees.estimate().levels.map((level) => [level.confidence, read(level)])),
    );
  addByLevel('tip_wei', 'The advised tip.', (level) => head() && level.maxPriorityFeePerGas);
  // The record is no counter: it covers a window, outlasts a restart, and loses what a reorg takes back.
  addByLevel('hit_ratio', 'The share of scored blocks whose floor the advice reached.', (level) => level.hitRate);
  addByLevel(
    'inclusion_ratio',
    'Of transactions that tipped about as advised, the share mined in the next block.',
    (level) => level.inclusionRate,
  );
  catalogue.add(`${PREFIX}fee_advice_scored_blocks`, 'Blocks that the hit ratios cover.', () => {
    return fees.estimate().blocksScored;
  });
}
