"""What several providers' formats share: market series, station weather and their tables."""
