# docs/runbook.md has a section for each alert.
groups:
  - name: netzbill
    rules:
      - alert: NetzbillServiceDown
        expr: max by (service) (up{job="netzbill"}) == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "No worker of {{ $labels.service }} answers" }

      - alert: NetzbillServerAway
        expr: min by (dependency) (netzbill_dependency_up) == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "The workers wait for {{ $labels.dependency }}" }

      - alert: NetzbillHalted
        expr: max(netzbill_halted) > 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "The database and Kafka disagree, and the workers wait for netzbill recover" }

      - alert: NetzbillWorkerRetrying
        expr: sum by (service) (rate(netzbill_retries_total[5m])) > 0
        for: 10m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.service }} keeps repeating a step" }

      - alert: NetzbillConsumerStuck
        expr: >-
          max by (service) (netzbill_consumer_lag) > 0
          and sum by (service) (rate(netzbill_batch_duration_seconds_count[5m])) == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.service }} has messages to read and handles none" }

      - alert: NetzbillConsumerBehind
        expr: max by (service) (netzbill_consumer_lag) > 100000
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.service }} is far behind" }

      - alert: NetzbillInvoicesSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(netzbill_time_to_invoice_seconds_bucket[15m]))) > 900
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "Complete periods take over 15 minutes to become invoices" }

      - alert: NetzbillPricingStuck
        expr: max(netzbill_oldest_period_seconds{cause="pricing"}) > 3600
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "A complete period has not been priced for over an hour" }

      - alert: NetzbillDeadLetters
        expr: max(netzbill_dead_letters_pending) > 0
        labels: { severity: warning }
        annotations: { summary: "Messages were set aside because they cannot be handled" }

      - alert: NetzbillStateRebuilding
        expr: sum(increase(netzbill_state_rebuilds_total[10m])) > 0
        for: 1h
        labels: { severity: warning }
        annotations: { summary: "Charges keeps losing its running state" }

      - alert: NetzbillPeriodsHeld
        expr: max by (cause) (netzbill_periods{state="held"}) > 0
        for: 1h
        labels: { severity: warning }
        annotations: { summary: "Periods are held for the cause {{ $labels.cause }}" }

      - alert: NetzbillDraftsWaiting
        expr: max(netzbill_oldest_period_seconds{cause="approval"}) / 86400 > 3
        for: 1h
        labels: { severity: warning }
        annotations: { summary: "A draft has waited for approval for over three days" }

      - alert: NetzbillEnergyWithoutContract
        expr: max by (cause) (netzbill_periods{cause=~"no_contract|unknown_location"}) > 0
        for: 1d
        labels: { severity: warning }
        annotations: { summary: "Energy is used that no contract covers: {{ $labels.cause }}" }

      # For feeds that send daily. Take days="8" for weekly ones, and days="35" for monthly ones.
      - alert: NetzbillFeedSilent
        expr: max(netzbill_silent_locations{days="2"}) > 0
        for: 1h
        labels: { severity: warning }
        annotations: { summary: "A feed has sent nothing for two days for locations that wait for readings" }

      - alert: NetzbillReadingsOverdue
        expr: max(netzbill_periods_overdue{cause="readings"}) > 0
        for: 1h
        labels: { severity: warning }
        annotations: { summary: "Periods that ended over ten days ago still wait for readings" }

      - alert: NetzbillPricesRunningOut
        expr: min by (sheet) (netzbill_prices_remaining_seconds) / 86400 < 30
        labels: { severity: warning }
        annotations: { summary: "The sheet {{ $labels.sheet }} runs out within 30 days" }

      - alert: NetzbillLeviesRunningOut
        expr: min(netzbill_levies_remaining_seconds) / 86400 < 30
        labels: { severity: warning }
        annotations: { summary: "The national levy rates run out within 30 days" }

      - alert: NetzbillInvoicesRejected
        expr: max(netzbill_open_items{state="rejected"}) > 0
        labels: { severity: warning }
        annotations: { summary: "Suppliers have rejected invoices" }

      - alert: NetzbillInvoicesOverdue
        expr: max(netzbill_open_items{state="overdue"}) > 0
        for: 1h
        labels: { severity: warning }
        annotations: { summary: "Invoices are past their due date and not accepted" }

      - alert: NetzbillMessagesRefused
        expr: max(netzbill_refused_messages) > 0
        labels: { severity: warning }
        annotations: { summary: "Suppliers have refused messages that precede invoices" }

      - alert: NetzbillAnswersRefused
        expr: max(netzbill_refused_answers) > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "Files in the inbox could not be taken" }

      - alert: NetzbillMessagesUnsent
        expr: max(netzbill_oldest_unsent_seconds) > 1800
        labels: { severity: critical }
        annotations: { summary: "Messages have waited over 30 minutes for the outbox" }

      - alert: NetzbillExportsRefused
        expr: sum(increase(netzbill_exports_refused_total[1h])) > 0
        labels: { severity: warning }
        annotations: { summary: "Documents could not be written in a configured format" }
