# The claims files here hold false claims on purpose. Other tests check their verdicts.
collect_ignore_glob = ["*.claims"]
