import { useCallback } from 'preact/hooks';
import type { Api } from '../api.js';
import { type Polled, usePoll } from '../use-poll.js';
import { type Chain, loadChain } from './queries.js';

export const useChain = (api: Api): Polled<Chain> => usePoll(useCallback((signal) => loadChain(api, signal), [api]));
