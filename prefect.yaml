# Deployments for your own Prefect server and worker. (`wattlake serve` needs none of this.)
# From this folder, with PREFECT_API_URL set:
#
#   prefect work-pool create wattlake --type process
#   prefect --no-prompt deploy --all
#   prefect worker start --pool wattlake
name: "demo"

deployments:
  # The whole job, every night.
  - name: "demo"
    entrypoint: wattlake.deployments.refresh
    parameters: {project: "demo", settle_s: 30}
    schedules: [{cron: "0 3 * * *", timezone: UTC}]
    concurrency_limit: 1
    work_pool: &pool
      name: wattlake
      job_variables:
        env:
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
          PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"

  # Or in two halves: new files are taken in every hour...
  - name: "demo"
    entrypoint: wattlake.deployments.ingest
    tags: ["demo-ingest"]
    parameters: {project: "demo", settle_s: 30}
    schedules: [{cron: "30 * * * *", timezone: UTC}]
    concurrency_limit: 1
    work_pool: *pool

  # ...and the studies run whenever that publishes new data.
  - name: "demo"
    entrypoint: wattlake.deployments.study
    parameters: {project: "demo"}
    triggers:
      - expect: [wattlake.data.published]
        match_related: {prefect.resource.id: "prefect.tag.demo-ingest"}
    concurrency_limit: 1
    work_pool: *pool
