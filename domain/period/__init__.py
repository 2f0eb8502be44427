"""The CappedPeriod aggregate: assessments and replenishment (3.3)."""
