"""Whole experiments as their papers ran them, judged against truth."""
