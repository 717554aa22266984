"""File formats. They know no analysis."""
