"""Internal. Prefect flows and the project file: what runs, in which order."""
