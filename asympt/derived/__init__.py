"""The derivations as users meet them: `derive`, `closed_form`, and the runtime of generated modules."""
