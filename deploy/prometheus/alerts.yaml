groups:
  - name: goldenhour
    rules:
      - alert: GoldenhourCallsWaiting
        expr: >-
          max(goldenhour_dispatch_longest_wait_seconds) > 120
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A call has lacked a unit for over two minutes.
          runbook: docs/runbook.md#goldenhourcallswaiting
      - alert: GoldenhourCallsOverdue
        expr: >-
          max(goldenhour_dispatch_overdue_calls) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Calls have stayed in one status too long.
          runbook: docs/runbook.md#goldenhourcallsoverdue
      - alert: GoldenhourNoFreeUnits
        expr: >-
          max(goldenhour_dispatch_free_units) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No ambulance is free.
          runbook: docs/runbook.md#goldenhournofreeunits
      - alert: GoldenhourConsumerLag
        expr: >-
          sum(max by (topic) (goldenhour_kafka_lag_records)) > 100
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Dispatch is behind on Kafka.
          runbook: docs/runbook.md#goldenhourconsumerlag
      - alert: GoldenhourIntakeStalled
        expr: >-
          min(goldenhour_kafka_stalled_seconds) > 30
        for: 0m
        labels: {severity: critical}
        annotations:
          summary: A Kafka partition is not being read, and may hold a call.
          runbook: docs/runbook.md#goldenhourintakestalled
      - alert: GoldenhourEventsUnpublished
        expr: >-
          min(goldenhour_dispatch_unpublished_events) > 100
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Dispatch events are not reaching Kafka.
          runbook: docs/runbook.md#goldenhoureventsunpublished
      - alert: GoldenhourStaleTravelTimes
        expr: >-
          max(goldenhour_routing_stale) == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Routing may be missing road closures.
          runbook: docs/runbook.md#goldenhourstaletraveltimes
      - alert: GoldenhourDeadLetters
        expr: >-
          sum(increase(goldenhour_dispatch_events_total{kind="dead_letter"}[30m])) > 0
        for: 0m
        labels: {severity: critical}
        annotations:
          summary: A Kafka record was unusable or lost, and may be a call.
          runbook: docs/runbook.md#goldenhourdeadletters
      - alert: GoldenhourErrors
        expr: >-
          sum by (service) (rate(goldenhour_rpc_requests_total{code=~"INTERNAL|UNAVAILABLE|RESOURCE_EXHAUSTED",method!~"Watch.*"}[5m]))
          / sum by (service) (rate(goldenhour_rpc_requests_total[5m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of a service's requests fail.
          runbook: docs/runbook.md#goldenhourerrors
      - alert: GoldenhourLatency
        expr: >-
          histogram_quantile(0.99, sum by (le) (rate(goldenhour_rpc_seconds_bucket{method=~"Route|RankAmbulances|TakeCall"}[5m]))) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: One live request in 100 takes over half a second.
          runbook: docs/runbook.md#goldenhourlatency
      - alert: GoldenhourDispatchDown
        expr: >-
          absent(goldenhour_service_ready{service="dispatch"} == 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No dispatch replica is serving.
          runbook: docs/runbook.md#goldenhourdispatchdown
