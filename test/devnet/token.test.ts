import { Contract, JsonRpcProvider } from 'ethers';
import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet, startAnvil } from '../../scripts/devnet/index.js';
import { deployToken, TOKEN_ABI, tokenTransfer } from '../../scripts/devnet/token.js';

test('the token moves balances, logs the transfer, and refuses an overdraft', async () => {
  const anvil = await startAnvil();
  onTestFinished(() => anvil.stop());
  const [issuer, holder] = [await fundedWallet(anvil), await fundedWallet(anvil)];
  const address = await deployToken(issuer, { symbol: 'DUSD', decimals: 6 });
  await issuer.send(tokenTransfer(address, holder.address, 100n));
  await anvil.mine();
  await holder.send(tokenTransfer(address, issuer.address, 30n));
  const overdraft = await holder.send(tokenTransfer(address, issuer.address, 71n));
  await anvil.mine();

  const provider = new JsonRpcProvider(anvil.url);
  onTestFinished(() => provider.destroy());
  const abi = [...TOKEN_ABI.fragments, 'event Transfer(address indexed from, address indexed to, uint256 amount)'];
  const token = new Contract(address, abi, provider);
  expect([await token.symbol(), await token.decimals()]).toEqual(['DUSD', 6n]);
  await expect(token.transfer.staticCall(issuer.address, 71n, { from: holder.address })).rejects.toThrow(
    'exceeds balance',
  );
  expect(await token.balanceOf(holder.address)).toBe(70n);
  expect(await token.balanceOf(issuer.address)).toBe(10n ** 30n - 70n);
  expect(await anvil.rpc('eth_getTransactionReceipt', overdraft.hash)).toMatchObject({ status: '0x0' });
  const sent = await token.queryFilter(token.filters.Transfer(holder.address, issuer.address));
  expect(sent.map((log) => log.args.amount)).toEqual([30n]);
});
