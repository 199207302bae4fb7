"""Proving a model linear from its operations, which also gives its matrix. Samples prove nothing."""
