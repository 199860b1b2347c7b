"""A module for each format of images, whose `open_image` reads the header and gives a `Stack`."""
