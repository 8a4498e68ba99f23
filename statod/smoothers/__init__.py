"""Backward and forward smoothers."""
