"""The numbers that the model is built from: billing intervals, rates and limits."""
