"""The BS of `perfect`, which sees the true channel and the true surface. Every share is measured against it."""
