# The claims files here hold false claims on purpose; tests compare their verdicts with the expected.
collect_ignore_glob = ["*.claims"]
