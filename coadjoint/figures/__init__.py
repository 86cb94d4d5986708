"""The pictures of `coadjoint plot`. They use no display, and leave matplotlib's settings alone."""
