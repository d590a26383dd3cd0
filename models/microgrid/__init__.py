"""How large should a village's plants and battery be? After Ho and Hashim (2012)."""
