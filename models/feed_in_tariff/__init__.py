"""Which feed-in tariff pays a plant back without a windfall, after Bahrami and Sheikhi (2015)."""
