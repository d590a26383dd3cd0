"""The Prefect flows and the project file: what runs, and in which order."""

import tasks  # noqa: F401  (it turns telemetry off before any flow imports Prefect)
