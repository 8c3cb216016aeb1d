"""The Zavorotny-Voronovich mean power, integrated in rings of equal delay."""
