"""The Prefect tasks. Each reads from the lake, does one step of a run, and writes to the lake."""
