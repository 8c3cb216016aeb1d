"""From an L1 product to sea surface height. Nothing here sees truth."""
