# promtool test rules alerts.test.yml
# Each alert is silent at a first time and fires at a second.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="netzbill", service="levies"}', values: 1x5 0x60 }
      - { series: 'up{job="netzbill", service="intake", instance="a"}', values: 0x65 }
      - { series: 'up{job="netzbill", service="intake", instance="b"}', values: 1x65 }
    alert_rule_test:
      - { alertname: NetzbillServiceDown, eval_time: 6m }
      - alertname: NetzbillServiceDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: critical, service: levies }
            exp_annotations: { summary: "No worker of levies answers" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_dependency_up{dependency="redis"}', values: 1x5 0x60 }
      - { series: 'netzbill_dependency_up{dependency="kafka"}', values: 1x65 }
    alert_rule_test:
      - { alertname: NetzbillServerAway, eval_time: 6m }
      - alertname: NetzbillServerAway
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: critical, dependency: redis }
            exp_annotations: { summary: "The workers wait for redis" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_retries_total{service="documents"}', values: 0+30x60 }
      - { series: 'netzbill_retries_total{service="intake"}', values: 0 3x60 }
    alert_rule_test:
      - { alertname: NetzbillWorkerRetrying, eval_time: 8m }
      - alertname: NetzbillWorkerRetrying
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, service: documents }
            exp_annotations: { summary: "documents keeps repeating a step" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_consumer_lag{service="charges"}', values: 7x60 }
      - { series: 'netzbill_batch_duration_seconds_count{service="charges"}', values: 5x60 }
      - { series: 'netzbill_consumer_lag{service="intake"}', values: 7x60 }
      - { series: 'netzbill_batch_duration_seconds_count{service="intake"}', values: 5+9x60 }
    alert_rule_test:
      - { alertname: NetzbillConsumerStuck, eval_time: 4m }
      - alertname: NetzbillConsumerStuck
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical, service: charges }
            exp_annotations: { summary: "charges has messages to read and handles none" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_consumer_lag{service="intake"}', values: 100001x60 }
      - { series: 'netzbill_consumer_lag{service="levies"}', values: 100000x60 }
    alert_rule_test:
      - { alertname: NetzbillConsumerBehind, eval_time: 29m }
      - alertname: NetzbillConsumerBehind
        eval_time: 31m
        exp_alerts:
          - exp_labels: { severity: warning, service: intake }
            exp_annotations: { summary: "intake is far behind" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_time_to_invoice_seconds_bucket{le="900"}', values: 0+10x20 200x60 }
      - { series: 'netzbill_time_to_invoice_seconds_bucket{le="3600"}', values: 0+10x80 }
      - { series: 'netzbill_time_to_invoice_seconds_bucket{le="+Inf"}', values: 0+10x80 }
    alert_rule_test:
      - { alertname: NetzbillInvoicesSlow, eval_time: 20m }
      - alertname: NetzbillInvoicesSlow
        eval_time: 45m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Complete periods take over 15 minutes to become invoices" }

  # Neither a period that lacks a price nor lag mutes it.
  - interval: 1m
    input_series:
      - { series: 'netzbill_oldest_period_seconds{cause="pricing"}', values: 0+60x90 }
      - { series: 'netzbill_oldest_period_seconds{cause="approval"}', values: 90000x90 }
      - { series: 'netzbill_periods{cause="not_priced"}', values: 1x90 }
      - { series: 'netzbill_consumer_lag{service="levies"}', values: 9x90 }
    alert_rule_test:
      - { alertname: NetzbillPricingStuck, eval_time: 64m }
      - alertname: NetzbillPricingStuck
        eval_time: 67m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "A complete period has not been priced for over an hour" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_halted{service="intake"}', values: 0x5 1x60 }
      - { series: 'netzbill_halted{service="levies"}', values: 0x65 }
    alert_rule_test:
      - { alertname: NetzbillHalted, eval_time: 6m }
      - alertname: NetzbillHalted
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "The database and Kafka disagree, and the workers wait for netzbill recover" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_oldest_period_seconds{cause="approval"}', values: 258600+60x90 }
      - { series: 'netzbill_oldest_period_seconds{cause="pricing"}', values: 900000x90 }
    alert_rule_test:
      - { alertname: NetzbillDraftsWaiting, eval_time: 69m }
      - alertname: NetzbillDraftsWaiting
        eval_time: 72m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "A draft has waited for approval for over three days" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_periods{state="waiting", cause="no_contract"}', values: 1x1500 }
      - { series: 'netzbill_periods{state="held", cause="unknown_location"}', values: 1x600 0x900 }
      - { series: 'netzbill_periods{state="waiting", cause="readings"}', values: 9x1500 }
    alert_rule_test:
      - { alertname: NetzbillEnergyWithoutContract, eval_time: 23h }
      - alertname: NetzbillEnergyWithoutContract
        eval_time: 1441m
        exp_alerts:
          - exp_labels: { severity: warning, cause: no_contract }
            exp_annotations: { summary: "Energy is used that no contract covers: no_contract" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_silent_locations{days="2"}', values: 0x9 4x90 }
      - { series: 'netzbill_silent_locations{days="8"}', values: 0x99 }
    alert_rule_test:
      - { alertname: NetzbillFeedSilent, eval_time: 69m }
      - alertname: NetzbillFeedSilent
        eval_time: 71m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "A feed has sent nothing for two days for locations that wait for readings" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_dead_letters_pending', values: 0x5 1x60 }
    alert_rule_test:
      - { alertname: NetzbillDeadLetters, eval_time: 4m }
      - alertname: NetzbillDeadLetters
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Messages were set aside because they cannot be handled" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_state_rebuilds_total', values: 0+2x90 }
    alert_rule_test:
      - { alertname: NetzbillStateRebuilding, eval_time: 30m }
      - alertname: NetzbillStateRebuilding
        eval_time: 70m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Charges keeps losing its running state" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_periods{state="held", cause="gap"}', values: 3x90 }
      - { series: 'netzbill_periods{state="waiting", cause="readings"}', values: 900x90 }
    alert_rule_test:
      - { alertname: NetzbillPeriodsHeld, eval_time: 59m }
      - alertname: NetzbillPeriodsHeld
        eval_time: 61m
        exp_alerts:
          - exp_labels: { severity: warning, cause: gap }
            exp_annotations: { summary: "Periods are held for the cause gap" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_periods_overdue{cause="readings"}', values: 1x90 }
    alert_rule_test:
      - { alertname: NetzbillReadingsOverdue, eval_time: 59m }
      - alertname: NetzbillReadingsOverdue
        eval_time: 61m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Periods that ended over ten days ago still wait for readings" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_prices_remaining_seconds{sheet="own"}', values: 2592300-60x60 }
    alert_rule_test:
      - { alertname: NetzbillPricesRunningOut, eval_time: 4m }
      - alertname: NetzbillPricesRunningOut
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, sheet: own }
            exp_annotations: { summary: "The sheet own runs out within 30 days" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_levies_remaining_seconds', values: 2592300-60x60 }
    alert_rule_test:
      - { alertname: NetzbillLeviesRunningOut, eval_time: 4m }
      - alertname: NetzbillLeviesRunningOut
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The national levy rates run out within 30 days" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_exports_refused_total', values: 0x5 1x60 }
    alert_rule_test:
      - { alertname: NetzbillExportsRefused, eval_time: 4m }
      - alertname: NetzbillExportsRefused
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Documents could not be written in a configured format" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_open_items{state="rejected"}', values: 0x5 1x60 }
    alert_rule_test:
      - { alertname: NetzbillInvoicesRejected, eval_time: 4m }
      - alertname: NetzbillInvoicesRejected
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Suppliers have rejected invoices" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_open_items{state="overdue"}', values: 0x5 1x90 }
    alert_rule_test:
      - { alertname: NetzbillInvoicesOverdue, eval_time: 60m }
      - alertname: NetzbillInvoicesOverdue
        eval_time: 70m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Invoices are past their due date and not accepted" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_refused_messages', values: 0x5 1x60 }
    alert_rule_test:
      - { alertname: NetzbillMessagesRefused, eval_time: 4m }
      - alertname: NetzbillMessagesRefused
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Suppliers have refused messages that precede invoices" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_refused_answers', values: 0x5 1x60 }
    alert_rule_test:
      - { alertname: NetzbillAnswersRefused, eval_time: 15m }
      - alertname: NetzbillAnswersRefused
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Files in the inbox could not be taken" }

  - interval: 1m
    input_series:
      - { series: 'netzbill_oldest_unsent_seconds', values: 0+60x60 }
    alert_rule_test:
      - { alertname: NetzbillMessagesUnsent, eval_time: 29m }
      - alertname: NetzbillMessagesUnsent
        eval_time: 32m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Messages have waited over 30 minutes for the outbox" }
