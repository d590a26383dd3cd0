"""The Prefect flows and the project file: what runs, and in which order."""
