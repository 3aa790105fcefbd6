"""The decay rate, and the survivors' U and D, where the walls absorb."""
