"""One module per sample folder; each has `build(folder: Path) -> None`."""
