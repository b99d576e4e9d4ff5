# Each alert is quiet for 20 healthy minutes, and fires within 15 bad ones.
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'goldenhour_dispatch_longest_wait_seconds', values: 10x20 200x20}
    promql_expr_test:
      - {eval_time: 19m, expr: 'count(ALERTS{alertname="GoldenhourCallsWaiting",alertstate="firing"})', exp_samples: []}
      - {eval_time: 35m, expr: 'count(ALERTS{alertname="GoldenhourCallsWaiting",alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'goldenhour_dispatch_overdue_calls', values: 0x20 2x20}
    promql_expr_test:
      - {eval_time: 19m, expr: 'count(ALERTS{alertname="GoldenhourCallsOverdue",alertstate="firing"})', exp_samples: []}
      - {eval_time: 35m, expr: 'count(ALERTS{alertname="GoldenhourCallsOverdue",alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'goldenhour_dispatch_free_units', values: 5x20 0x20}
    promql_expr_test:
      - {eval_time: 19m, expr: 'count(ALERTS{alertname="GoldenhourNoFreeUnits",alertstate="firing"})', exp_samples: []}
      - {eval_time: 35m, expr: 'count(ALERTS{alertname="GoldenhourNoFreeUnits",alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'goldenhour_kafka_lag_records{topic="calls"}', values: 0x20 500x20}
    promql_expr_test:
      - {eval_time: 19m, expr: 'count(ALERTS{alertname="GoldenhourConsumerLag",alertstate="firing"})', exp_samples: []}
      - {eval_time: 35m, expr: 'count(ALERTS{alertname="GoldenhourConsumerLag",alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'goldenhour_kafka_stalled_seconds', values: 1x20 60x20}
    promql_expr_test:
      - {eval_time: 19m, expr: 'count(ALERTS{alertname="GoldenhourIntakeStalled",alertstate="firing"})', exp_samples: []}
      - {eval_time: 35m, expr: 'count(ALERTS{alertname="GoldenhourIntakeStalled",alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'goldenhour_dispatch_unpublished_events', values: 0x20 500x20}
    promql_expr_test:
      - {eval_time: 19m, expr: 'count(ALERTS{alertname="GoldenhourEventsUnpublished",alertstate="firing"})', exp_samples: []}
      - {eval_time: 35m, expr: 'count(ALERTS{alertname="GoldenhourEventsUnpublished",alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'goldenhour_routing_stale', values: 0x20 1x20}
    promql_expr_test:
      - {eval_time: 19m, expr: 'count(ALERTS{alertname="GoldenhourStaleTravelTimes",alertstate="firing"})', exp_samples: []}
      - {eval_time: 35m, expr: 'count(ALERTS{alertname="GoldenhourStaleTravelTimes",alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'goldenhour_dispatch_events_total{kind="dead_letter"}', values: 0x20 1x20}
    promql_expr_test:
      - {eval_time: 19m, expr: 'count(ALERTS{alertname="GoldenhourDeadLetters",alertstate="firing"})', exp_samples: []}
      - {eval_time: 35m, expr: 'count(ALERTS{alertname="GoldenhourDeadLetters",alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'goldenhour_rpc_requests_total{service="routing",code="OK",method="Route"}', values: 0+60x41}
      - {series: 'goldenhour_rpc_requests_total{service="routing",code="INTERNAL",method="Route"}', values: 0x20 0+60x20}
    promql_expr_test:
      - {eval_time: 19m, expr: 'count(ALERTS{alertname="GoldenhourErrors",alertstate="firing"})', exp_samples: []}
      - {eval_time: 35m, expr: 'count(ALERTS{alertname="GoldenhourErrors",alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'goldenhour_rpc_seconds_bucket{method="Route",le="0.1"}', values: 0+60x20 1200x20}
      - {series: 'goldenhour_rpc_seconds_bucket{method="Route",le="2.5"}', values: 0+60x41}
      - {series: 'goldenhour_rpc_seconds_bucket{method="Route",le="+Inf"}', values: 0+60x41}
    promql_expr_test:
      - {eval_time: 19m, expr: 'count(ALERTS{alertname="GoldenhourLatency",alertstate="firing"})', exp_samples: []}
      - {eval_time: 35m, expr: 'count(ALERTS{alertname="GoldenhourLatency",alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'goldenhour_service_ready{service="dispatch"}', values: 1x20 0x20}
    promql_expr_test:
      - {eval_time: 19m, expr: 'count(ALERTS{alertname="GoldenhourDispatchDown",alertstate="firing"})', exp_samples: []}
      - {eval_time: 35m, expr: 'count(ALERTS{alertname="GoldenhourDispatchDown",alertstate="firing"})', exp_samples: [{value: 1}]}
