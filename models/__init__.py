"""Internal. The maths: arrays and settings in, tables out."""
