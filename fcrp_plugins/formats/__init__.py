"""Instances in, plans out."""
