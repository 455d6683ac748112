/** The tabs that the playground opens with. Each runs as it stands on any node. */
export const STARTERS = [
  `# The ten pending transactions that pay a builder the most.
# Run with Ctrl-Enter. Ctrl-Space completes a field, and the
# book on the left opens the schema's documentation.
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
  `# Each change in a transaction's fate, as it happens.
# Narrow it with txEvents(filter: { address: ["0x…"] })
# or txEvents(kinds: [REPLACED, DROPPED]).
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
  `# What has been queued the longest, and what holds it back.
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
  `# What to pay, in wei, and how often that advice has held.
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
  `# This node and its peers, and what each adds to the view.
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
