"""Internal. Sources, table schemas, storage, versions and the catalogue."""
