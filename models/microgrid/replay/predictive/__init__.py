"""A controller for a site on the grid that plans ahead from the past, the tariff and published prices."""
