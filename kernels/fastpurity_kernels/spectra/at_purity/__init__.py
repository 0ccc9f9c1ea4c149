"""Induced and Bures spectra at a chosen purity, with a stage for each method, or *route*.

The target is the ensemble's density of the n nonzero eigenvalues,

    p(λ) ∝ Π λ_i^wall_power Π_(i<j) |λ_i - λ_j|^β / (λ_i + λ_j)^sum_power,

on the sphere where Σ λ_i = 1 and Σ λ_i² = μ. An induced ensemble, whose Gaussian matrix has sides
n ≤ K, has wall_power = β(K - n + 1)/2 - 1 and sum_power = 0. Both are 0 for Hilbert-Schmidt. Bures
has wall_power = -1/2 and sum_power = β/2. docs/ensembles.md says which route serves which purity,
and docs/method.md defines the excess, the gap and the odds of a purity.
"""
