"""What a plan's prices say: reasons, break-even rates, quotes and bottlenecks."""
