"""SymPy derivations from the Smoluchowski fluxes, and the code and documents made from them."""
