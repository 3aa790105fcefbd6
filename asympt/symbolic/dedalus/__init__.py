"""Scripts for Dedalus, whose equations SymPy derives from the fluxes."""
