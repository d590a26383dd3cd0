"""What one tariff earns, costs and risks. `model.py` optimises over these figures."""
