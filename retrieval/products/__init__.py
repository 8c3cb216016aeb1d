"""L1 products in each layout, and the L2 product."""
