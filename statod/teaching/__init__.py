"""Plots, sliders and homework helpers for the book."""
