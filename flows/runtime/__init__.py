"""Where flows run: Prefect's server, threads or Dask, and schedules."""
