"""Private: arrays in, arrays out.

Series have the shape ``(..., variable, time)``. Leading axes are batches, so a
sample, a bootstrap draw and a Monte Carlo study run the same code.
"""
