"""`EstimatorComparison`: estimators side by side."""
