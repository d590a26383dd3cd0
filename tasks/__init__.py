"""Internal. Prefect tasks: read from the lake, call a model, write to the lake."""
