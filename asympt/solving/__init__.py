"""From a case to numbers: feeds the generated terms to the numerical engine."""
