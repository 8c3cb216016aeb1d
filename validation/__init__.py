"""All that compares with truth, with an independent method or with a publication."""
