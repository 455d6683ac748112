/** The rule behind geth's `eth_maxPriorityFeePerGas`: the 60th percentile of the last 20 blocks' 3 cheapest tips. */
export class GethOracle {
  #blocks = [];

  add(tips) {
    this.#blocks = [...this.#blocks, tips.toSorted((a, b) => a - b).slice(0, 3)].slice(-20);
  }

  get suggestion() {
    const tips = this.#blocks.flat().sort((a, b) => a - b);
    return tips[Math.floor((tips.length - 1) * 0.6)] ?? 1e9;
  }
}
