"""Speed and scale, measured against other simulators. Run them with ``make bench``."""
