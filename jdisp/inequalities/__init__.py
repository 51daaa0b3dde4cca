"""Inequalities that bound one number at a time, with no band. The manual proves each of them.

Every JAX function here takes one sample as `Knots`, computes in the caller's precision and is meant for
float64. Batches come from `vmap`.
"""
