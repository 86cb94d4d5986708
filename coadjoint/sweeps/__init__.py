"""What `coadjoint sweep` does. The command is the interface: nothing here is exported."""

__all__: list[str] = []
