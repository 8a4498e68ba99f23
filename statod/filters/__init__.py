"""Sequential estimators."""
