# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]

tests:
  # Healthy for 20 minutes, then everything goes wrong.
  - interval: 1m
    input_series:
      - {series: 'up{job="probewise"}', values: 1x20 0x20}
      - {series: probewise_redis_up, values: 1x20 0x20}
      - {series: probewise_redis_memory_bytes, values: 60x20 75x20}
      - {series: probewise_redis_memory_limit_bytes, values: 100x41}
      - {series: 'probewise_workers{queue="budget"}', values: 1x20 0x20}
      - {series: 'probewise_queue_oldest_seconds{queue="budget"}', values: 1x20 90x20}
      - {series: 'probewise_queue_oldest_seconds{queue="montecarlo.long"}', values: 900x41}
      - {series: 'probewise_jobs_total{kind="budget",outcome="succeeded"}', values: 0+10x41}
      - {series: 'probewise_jobs_total{kind="budget",outcome="failed"}', values: 0+1x20 20+50x20}
      - {series: 'probewise_steps_lost_total{queue="budget"}', values: 0x20 0+1x20}
      - {series: 'probewise_callbacks_total{outcome="abandoned"}', values: 0x20 1x20}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 20m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="ProbewiseGatewayDown"}', value: 1}
          - {labels: '{alertname="ProbewiseRedisDown"}', value: 1}
          - {labels: '{alertname="ProbewiseRedisNearlyFull"}', value: 1}
          - {labels: '{alertname="ProbewiseNoWorker"}', value: 1}
          - {labels: '{alertname="ProbewiseJobsWaiting"}', value: 1}
          - {labels: '{alertname="ProbewiseJobsFailing"}', value: 1}
          - {labels: '{alertname="ProbewiseWorkersDying"}', value: 1}
          - {labels: '{alertname="ProbewiseCallbacksAbandoned"}', value: 1}

  # A Redis with no memory limit is never full.
  - interval: 1m
    input_series:
      - {series: probewise_redis_memory_bytes, values: 75x20}
      - {series: probewise_redis_memory_limit_bytes, values: 0x20}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 20m, exp_samples: []}
