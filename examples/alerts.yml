# Prometheus alert rules for a scrape job named "belay". docs/operate/runbook.md says what to do about each.
# Every process reports the same figures for the database and the chains, so the rules take the max or the min.
groups:
  - name: belay
    rules:
      - alert: BelayDown
        expr: up{job="belay"} == 0
        for: 1m
        labels: { severity: page }
        annotations: { summary: "{{ $labels.instance }} does not answer" }

      - alert: BelaySourceDown
        expr: min by (source) (belay_source_up) == 0
        for: 2m
        labels: { severity: page }
        annotations: { summary: "{{ $labels.source }} cannot be read" }

      - alert: BelayHeadLag
        expr: max by (chain) (belay_head_lag_seconds) > 120
        for: 2m
        labels: { severity: page }
        annotations: { summary: "Chain {{ $labels.chain }} shows no new blocks" }

      # An intent ends after two finality waits in a row. Keep this above that.
      - alert: BelayIntentStuck
        expr: max(belay_oldest_open_intent_seconds) > 3000
        labels: { severity: page }
        annotations: { summary: "An intent has been open for {{ $value | humanizeDuration }}" }

      - alert: BelayIntentsFailing
        expr: sum(max by (status) (increase(belay_intents_total{status=~"FAILED|EXPIRED"}[15m]))) > 5
        labels: { severity: ticket }
        annotations: { summary: "More than 5 intents failed or expired in 15 minutes" }

      - alert: BelayLowGas
        expr: min by (chain, key) (belay_gas_balance) < on (chain) group_left () (3 * max by (chain) (belay_gas_balance_min))
        for: 5m
        labels: { severity: page }
        annotations: { summary: "Sender {{ $labels.key }} is low on gas on chain {{ $labels.chain }}" }

      # Needs rebalancing targets in the config.
      - alert: BelayLowInventory
        expr: min by (chain, token) (belay_inventory) < max by (chain, token) (belay_inventory_min)
        for: 30m
        labels: { severity: ticket }
        annotations: { summary: "{{ $labels.token }} is below its minimum on chain {{ $labels.chain }}" }

      - alert: BelayNoPrice
        expr: max by (chain, token) (belay_price_available) == 0
        for: 5m
        labels: { severity: page }
        annotations: { summary: "{{ $labels.token }} has no price on chain {{ $labels.chain }}" }

      - alert: BelayHighExposure
        expr: max(belay_exposure_usd) > 100000
        for: 30m
        labels: { severity: ticket }
        annotations: { summary: "${{ $value | humanize }} is paid out and not yet repaid" }

      - alert: BelaySlowFills
        expr: histogram_quantile(0.95, max by (le) (rate(belay_fill_seconds_bucket[30m]))) > 60
        for: 15m
        labels: { severity: ticket }
        annotations: { summary: "One fill in twenty takes over a minute" }

      - alert: BelaySlowQuotes
        expr: histogram_quantile(0.95, sum by (le) (rate(belay_quote_seconds_bucket[5m]))) > 1
        for: 10m
        labels: { severity: ticket }
        annotations: { summary: "One quote in twenty takes over a second" }

      - alert: BelayWebhookBacklog
        expr: max(belay_webhook_backlog) > 1000 or max(belay_webhook_oldest_pending_seconds) > 3600
        for: 10m
        labels: { severity: ticket }
        annotations: { summary: "Webhook deliveries are piling up" }

      - alert: BelayLaneClosed
        expr: max by (chain, token, cause) (belay_lane_closed) == 1
        for: 2m
        labels: { severity: page }
        annotations: { summary: "Chain {{ $labels.chain }} {{ $labels.token }} takes no new work: {{ $labels.cause }}" }

      - alert: BelayProviderUnusable
        expr: min by (chain, url) (belay_rpc_usable) == 0
        for: 5m
        labels: { severity: ticket }
        annotations: { summary: "RPC URL {{ $labels.url }} of chain {{ $labels.chain }} is down, behind or on a fork" }

      - alert: BelayPaused
        expr: max(belay_paused) == 1
        for: 1h
        labels: { severity: ticket }
        annotations: { summary: "Quotes have been paused for an hour" }
