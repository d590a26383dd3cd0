"""The Prefect tasks. Each reads from the lake, does one step of a run, and writes to the lake."""

import os

# Nothing phones home. These must be set before Prefect is imported, in workers too.
os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS="false",
)
