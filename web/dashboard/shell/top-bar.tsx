import { label } from '../format.js';
import { OVERVIEW_LINK } from '../route.js';
import { type Condition, TONES } from './condition.js';
import { Search } from './search.js';
import { ThemeSwitch } from './theme.js';

const CHAINS: Record<string, string> = { 1: 'Mainnet', 31337: 'Local chain', 560048: 'Hoodi', 11155111: 'Sepolia' };

export function TopBar({ condition, chainId }: { condition: Condition; chainId: string | null }) {
  return (
    <header class="top-bar">
      <div>
        <a class="brand" href={OVERVIEW_LINK}>
          <img src="assets/icon.svg" alt="" width="26" height="26" />
          mempool-mesh
        </a>
        <Search />
        <nav aria-label="Tools">
          {chainId && <span class="muted widest">{CHAINS[chainId] ?? `Chain ${chainId}`}</span>}
          <span class="badge dot" data-tone={TONES[condition]} role="status" aria-label="Connection">
            {label(condition)}
          </span>
          <a class="quiet wide" href="v1/graphql-playground">
            Playground
          </a>
          <ThemeSwitch />
        </nav>
      </div>
    </header>
  );
}
