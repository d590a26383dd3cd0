"""One model of an energy system: components that balance on buses in every step. It imports no study."""
