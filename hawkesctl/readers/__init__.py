"""Text, tables and event files, as people save them."""
