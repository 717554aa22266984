"""SVG pictures. Each shows what matters most of a large model, and says what it leaves out."""
