"""Case files and wall files, as people save them."""
