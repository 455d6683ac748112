import { useLayoutEffect, useState } from 'preact/hooks';
import { savedToken } from '../../shared/token.js';
import { connect } from '../api.js';
import { type Token, TokenDirectory } from './token-directory.js';

const TOKENS = 'query Tokens($addresses: [String!]!) { tokens(addresses: $addresses) { symbol decimals } }';

const directory = new TokenDirectory(async (addresses) => {
  const { tokens } = await connect(savedToken.read()).query<{ tokens: Token[] }>(TOKENS, { addresses });
  return tokens;
});

/** Undefined while it is first being looked up. */
export function useToken(address: string): Token | undefined {
  const [, setAnswers] = useState(0);
  useLayoutEffect(() => directory.watch(address, () => setAnswers((answers) => answers + 1)), [address]);
  return directory.get(address);
}
