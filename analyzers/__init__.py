"""Online analyzers: numbers in, estimates out."""
