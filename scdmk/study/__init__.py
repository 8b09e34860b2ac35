"""Study files, and the work that the rules and commands ask for."""
