"""Synthetic regions, and the training of the learned member on them. No forecast imports this.

geography → epidemics, curves → observation → examples → fitting → trials

Every range in these files is a prior over what epidemics and their reports can be like. No real count enters,
but the ranges were widened until their curves looked like real ones, and checked by backtests.
"""
