"""A third phase that stays. The interface passes through it, and only what is outside counts."""
