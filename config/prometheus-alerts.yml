# Prometheus's alert rules for mempool-mesh. docs/metrics.md explains them.
# They take one job to be one cluster, and the job's name must contain "mempool-mesh".
groups:
  - name: mempool-mesh-health
    rules:
      - alert: MempoolMeshNoHealthyNode
        # A mesh node that cannot be scraped counts as unhealthy.
        expr: max by (job) (mempool_mesh_healthy or 0 * up{job=~".*mempool-mesh.*"}) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No mesh node of {{ $labels.job }} is healthy.
          description: >-
            Clients get no current answers. Read the problems at /v1/stat on any mesh node. If they share an Ethereum
            node, check that first.

      - alert: MempoolMeshDown
        expr: up{job=~".*mempool-mesh.*"} == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: Prometheus cannot scrape {{ $labels.instance }}.
          description: >-
            Check that the process runs and that ListenHost lets Prometheus reach it. If it has ended, its standard
            error says why.

      - alert: MempoolMeshUnhealthy
        expr: mempool_mesh_healthy == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot use its Ethereum node, or is still catching up."
          description: >-
            Read the problems at /v1/stat, and run "mempool-mesh check" with the same settings. Restarting the mesh node
            does not cure an outage of the Ethereum node.

      - alert: MempoolMeshNoNewBlocks
        # This suits mainnet. Raise it for a chain that makes blocks only when it has transactions.
        expr: mempool_mesh_head_age_seconds > 60
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has had no block for {{ $value | humanizeDuration }}."
          description: >-
            Its Ethereum node has stopped following the chain. Check that node's peers and its consensus client.

      - alert: MempoolMeshOverloaded
        expr: nodejs_eventloop_lag_p99_seconds > 0.25 and mempool_mesh_healthy == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} keeps its clients waiting for {{ $value | humanizeDuration }} at a time."
          description: Give it a whole core, or add a mesh node to share its clients. See docs/performance.md.

      - alert: MempoolMeshEvicting
        expr: increase(mempool_mesh_events_total{kind="EVICTED"}[10m]) > 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has run out of room for transactions."
          description: >-
            Raise PendingPoolSize or QueuedPoolSize, and give it the memory that docs/performance.md asks for.

  - name: mempool-mesh-market
    rules:
      - alert: MempoolMeshSeesLittle
        expr: >-
          sum without (seen) (increase(mempool_mesh_mined_transactions_total{seen="true"}[30m]))
          / (sum without (seen) (increase(mempool_mesh_mined_transactions_total[30m])) > 100) < 0.1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.instance }} saw only {{ $value | humanizePercentage }} of transactions before they were mined.
          description: >-
            Run "mempool-mesh check", and check that its Ethereum node has peers that send it transactions. A chain
            with a private sequencer has no public pool, so remove this rule there. See docs/clients.md.

      - alert: MempoolMeshFeeAdviceTooLow
        expr: >-
          mempool_mesh_fee_advice_hit_ratio{confidence="90"} < 0.8
          and ignoring (confidence) mempool_mesh_fee_advice_scored_blocks >= 100
        for: 30m
        labels:
          severity: info
        annotations:
          summary: >-
            The 90% fee advice of {{ $labels.instance }} was enough for only {{ $value | humanizePercentage }} of
            blocks.
          description: Bid a higher level of confidence until the advice has corrected itself. See docs/fees.md.

  - name: mempool-mesh-mesh
    rules:
      - alert: MempoolMeshAlone
        # Only a node with NetworkingEnabled has the second metric.
        expr: mempool_mesh_peers == 0 and mempool_mesh_gossip_direct
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has no peers, and serves only its own Ethereum node's pool."
          description: >-
            Check NetworkingBootstrap, that NetworkingSecret is the same on every mesh node, and that no firewall blocks
            NetworkingPort.

      - alert: MempoolMeshPeerRelayed
        expr: mempool_mesh_connected_peers < mempool_mesh_peers
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} hears a peer only through another, and may lose both at once."
          description: Check that peer's firewall and its NetworkingAnnounce.

  - name: mempool-mesh-history
    rules:
      - alert: MempoolMeshHistoryDown
        expr: mempool_mesh_history_up == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot write its history, and runs from memory."
          description: >-
            Read the problems at /v1/stat, and check the room on the disk and the permissions of DataDir. Restart the
            mesh node if it could not open its history at all. See docs/history.md.

      - alert: MempoolMeshHistoryShort
        # A new history passes an hour before this has waited long enough.
        expr: mempool_mesh_history_reach_seconds < 3600 and mempool_mesh_history_retention_seconds > 3600
        for: 90m
        labels:
          severity: warning
        annotations:
          summary: The history of {{ $labels.instance }} reaches back only {{ $value | humanizeDuration }}.
          description: >-
            A subscriber or a webhook that is away for longer misses events. Raise HistoryMaxSize, or make room on the
            disk.

  - name: mempool-mesh-deliveries
    rules:
      - alert: MempoolMeshWebhookBehind
        # Every mesh node reports the same figure, whichever one sends.
        expr: max by (job, webhook) (mempool_mesh_webhook_behind_seconds) > 300
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The webhook {{ $labels.webhook }} is {{ $value | humanizeDuration }} behind.
          description: >-
            Its receiver is down or refuses an event, or no mesh node is sending it. Run "mempool-mesh webhook show" for
            its sender and its last error.

      - alert: MempoolMeshWebhookGap
        expr: sum by (job, webhook) (increase(mempool_mesh_webhook_gaps_total[10m])) > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The receiver of the webhook {{ $labels.webhook }} may have missed events.
          description: >-
            It is sent a gap message that gives the times. Check what it has from those times against the chain. See
            docs/webhooks.md.

      - alert: MempoolMeshListStoreDown
        expr: mempool_mesh_list_store_up == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot reach the store of its watch lists and webhooks."
          description: >-
            Lists cannot be changed, and webhooks wait. Check the PostgreSQL server that DatabaseUrl names, or DataDir
            if that is not set.

      - alert: MempoolMeshBrokerLoss
        expr: increase(mempool_mesh_broker_lost_total[10m]) > 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has given up messages for {{ $labels.broker }}."
          description: >-
            That broker's subscribers have missed them. Check that the broker is up, and read the problems at /v1/stat.
