"""What the troposphere and the ionosphere add to a path."""
