"""From heights along tracks to a gridded surface."""
