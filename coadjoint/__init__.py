"""The command line, reports and test helpers that join the symbolic and numeric layers."""
