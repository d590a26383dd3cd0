"""What a finished design does under real controllers, in an outage, and beside its alternatives."""
