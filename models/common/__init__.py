"""What every model shares: errors, settings, table declarations, time series, units and finance."""
