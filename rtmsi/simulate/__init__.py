"""A participant, an amplifier and serial devices. They stand outside the product, which never reads their truth."""
