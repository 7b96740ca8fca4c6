"""Trial tables, as experiment programs write them and as people save them."""
