"""What SymPy derives from the physics: the weak form, cell problems, hierarchies and closed forms."""
