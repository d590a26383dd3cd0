"""Put series of different years, time zones and resolutions on one clock, for every study."""
