"""The model's inputs, made from the settings and the histories: fitted curves and yearly limits."""
