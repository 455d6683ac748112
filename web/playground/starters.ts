/** The tabs that the playground opens with. Each runs as it stands on any node. */
export const STARTERS = [
  `# The ten pending transactions that tip the most.
# Ctrl-Enter runs it. Ctrl-Space completes a field.
# The book on the left documents the schema.
query BestTips {
  txs(pool: PENDING, orderBy: HIGHEST_TIP, first: 10) {
    items {
      hash
      from
      nonce
      effectiveTip
      pendingFor
    }
  }
}
`,
  `# Each event, as it happens. Narrow it with
#   txEvents(filter: { address: ["0x…"] })
#   txEvents(kinds: [REPLACED, DROPPED])
subscription LiveEvents {
  txEvents {
    kind
    at
    replacement {
      kind
      hash
    }
    tx {
      hash
      from
      nonce
    }
  }
}
`,
  `# What has been queued the longest, and why.
query Stuck {
  txs(pool: QUEUED, orderBy: OLDEST, first: 10) {
    items {
      hash
      from
      nonce
      blocker
      queuedFor
    }
  }
}
`,
  `# The coming blocks, and how the latest ones compared with what was projected.
query Blocks {
  nextBlocks {
    number
    txCount
    lowestTip
    medianTip
  }
  blocks(first: 3) {
    number
    txCount
    seen
    matchRate
  }
}
`,
  `# What to pay, in wei, and how often that worked.
query FeeAdvice {
  feeEstimate {
    nextBaseFee
    blocksScored
    levels {
      confidence
      maxPriorityFeePerGas
      maxFeePerGas
      hitRate
    }
  }
}
`,
  `# What each node of the cluster adds to the view.
query Cluster {
  sources {
    name
    healthy
    head
    holding
    exclusive
    seenFirst
  }
}
`,
];
