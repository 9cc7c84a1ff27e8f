"""The paper's kind of study: solve many pools once each, for ratio metrics and for running times."""
