"""What SymPy derives: the weak form, cell problems, hierarchies and closed forms."""
