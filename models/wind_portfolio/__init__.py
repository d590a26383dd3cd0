"""Which sites should share one unit of wind capacity?"""
