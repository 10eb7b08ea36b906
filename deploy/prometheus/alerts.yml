groups:
  - name: probewise
    rules:
      - alert: ProbewiseGatewayDown
        expr: up{job="probewise"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The gateway does not answer, so no job can be sent.

      - alert: ProbewiseRedisDown
        expr: min(probewise_redis_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Redis does not answer. Clients get 503.

      - alert: ProbewiseRedisNearlyFull
        expr: max(probewise_redis_memory_bytes / (probewise_redis_memory_limit_bytes > 0)) > 0.7
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Redis uses over 70 % of its memory. At 80 %, new jobs are refused.

      - alert: ProbewiseNoWorker
        expr: max by (queue) (probewise_workers) == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "No worker is ready on the queue {{ $labels.queue }}."

      - alert: ProbewiseJobsWaiting
        expr: >-
          max by (queue) (probewise_queue_oldest_seconds{queue!~".*long"}) > 60
          or max by (queue) (probewise_queue_oldest_seconds) > 1200
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Steps wait {{ $value | humanizeDuration }} on the queue {{ $labels.queue }}."

      - alert: ProbewiseJobsFailing
        expr: >-
          sum(rate(probewise_jobs_total{outcome="failed"}[30m])) / sum(rate(probewise_jobs_total[30m])) > 0.25
          and max(increase(probewise_jobs_total{outcome="failed"}[30m])) >= 10
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over a quarter of the jobs fail. List them with /v1/jobs?status=failed.

      - alert: ProbewiseWorkersDying
        expr: max by (queue) (increase(probewise_steps_lost_total[15m])) > 3
        labels: {severity: warning}
        annotations:
          summary: "Workers on the queue {{ $labels.queue }} keep dying in the middle of a step."

      - alert: ProbewiseCallbacksAbandoned
        expr: max(increase(probewise_callbacks_total{outcome="abandoned"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: A callback was given up. The gateway's log has the job's id.
