"""Benchmarks of conecast beside SCS, Clarabel and CVXPY."""
