"""From chips to evenly spaced blocks: a sampler process for each sensor, and joining their streams."""
