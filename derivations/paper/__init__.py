"""The paper's statements, as clients of the engine. `topics/` has one file for each topic."""
