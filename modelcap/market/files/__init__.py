"""From the bytes of any supported file to tables of text, and from text to values."""
