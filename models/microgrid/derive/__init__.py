"""From datasets and typed profiles to the steps that a microgrid is sized on."""
